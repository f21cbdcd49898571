"use strict";
// Users' text only ever reaches the document through textContent.
const page = { data: JSON.parse(document.getElementById("page-data").textContent), onRow: {}, onCell: {} };

page.element = (parent, tag, text = "", className = "") => {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  element.className = className;
  return element;
};

page.format = (value) => {
  if (value === null) return "";
  if (typeof value !== "number") return String(value);
  if (Number.isInteger(value)) return (value + 0).toLocaleString("en"); // the sum turns -0 into 0
  if (Math.abs(value) < 0.001) return value.toExponential(1);
  return Math.abs(value) >= 100 ? value.toFixed(2) : value.toPrecision(3);
};

// A q-value gets the digits that it needs to stay off a threshold: 0.01004 must not read as 0.0100.
page.formatQ = (value) => {
  if (typeof value !== "number") return page.format(value);
  const threshold = Number(value.toPrecision(2));
  let digits = 3;
  while (digits < 8 && value !== threshold && Number(value.toPrecision(digits)) === threshold) digits += 1;
  return value < 0.001 ? value.toExponential(digits - 1) : value.toPrecision(digits);
};

page.draw = (element, { data, layout }) => {
  const styled = {
    height: 330,
    margin: { l: 56, r: 12, t: 14, b: 46 },
    colorway: page.data.colours,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1c2430" },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    ...layout,
  };
  for (const axis of ["xaxis", "yaxis"]) {
    styled[axis] = { gridcolor: "#edf0f3", zerolinecolor: "#c9d0d8", automargin: true, ...layout[axis] };
  }
  // Named one by one: the full set has a button that uploads the figure.
  const modeBarButtons = [["toImage", "zoom2d", "pan2d", "resetScale2d"]];
  return Plotly.newPlot(element, data, styled, { responsive: true, displaylogo: false, modeBarButtons });
};

page.showTable = (parent, { name, columns, rows }) => {
  const rowsPerPage = 20;
  const numeric = columns.map((_, column) => rows.some((row) => typeof row[column] === "number"));
  let shown = rows.map((_, number) => number);
  let start = 0;
  let order = { column: -1, sign: 1 };
  let position = null;

  if (rows.length > rowsPerPage) {
    const controls = page.element(parent, "div", "", "controls");
    const search = page.element(controls, "input");
    Object.assign(search, { type: "search", placeholder: "Search", ariaLabel: "Search the table" });
    search.oninput = () => {
      const wanted = search.value.toLowerCase();
      shown = [...rows.keys()].filter((number) => rows[number].join("\t").toLowerCase().includes(wanted));
      arrange();
    };
    position = page.element(controls, "span");
    for (const [label, step] of [["Previous", -rowsPerPage], ["Next", rowsPerPage]]) {
      page.element(controls, "button", label).onclick = () => {
        if (start + step >= 0 && start + step < shown.length) start += step;
        fill();
      };
    }
  }
  const table = page.element(parent, "table");
  const header = page.element(page.element(table, "thead"), "tr");
  const body = page.element(table, "tbody");
  columns.forEach((title, column) => {
    page.element(header, "th", title, numeric[column] ? "number" : "").onclick = () => {
      order = { column, sign: order.column === column ? -order.sign : 1 };
      arrange();
    };
  });

  function arrange() {
    const key = (number) => rows[number][order.column];
    if (order.column >= 0) shown.sort((a, b) => order.sign * ((key(a) > key(b)) - (key(a) < key(b))));
    start = 0;
    fill();
  }

  function fill() {
    body.replaceChildren();
    for (const number of shown.slice(start, start + rowsPerPage)) {
      const line = page.element(body, "tr");
      rows[number].forEach((value, column) => {
        const text = columns[column] === "q_value" ? page.formatQ(value) : page.format(value);
        const cell = page.element(line, "td", text, numeric[column] ? "number" : "");
        cell.title = value ?? "";
        page.onCell[name]?.(cell, columns[column], number);
      });
      if (page.onRow[name]) {
        Object.assign(line, { className: "opens", tabIndex: 0, onclick: () => page.onRow[name](number) });
        line.onkeyup = (event) => event.key === "Enter" && line.click();
      }
    }
    const last = Math.min(start + rowsPerPage, shown.length);
    if (position) position.textContent = `${last && start + 1} to ${last} of ${page.format(shown.length)}`;
  }
  fill();
};

page.rowOf = (name, row) => {
  const { columns, rows } = page.data.tables.find((table) => table.name === name);
  return Object.fromEntries(columns.map((heading, column) => [heading, rows[row][column]]));
};

page.openDialog = (heading) => {
  const dialog = page.element(document.body, "dialog");
  page.element(dialog, "button", "Close").onclick = () => dialog.close();
  page.element(dialog, "h2", heading);
  dialog.onclose = () => dialog.remove();
  dialog.showModal();
  return dialog;
};

document.addEventListener("DOMContentLoaded", async () => {
  for (const holder of document.querySelectorAll("[data-table]")) {
    page.showTable(holder, page.data.tables[holder.dataset.table]);
  }
  for (const holder of document.querySelectorAll("[data-figure]")) {
    await page.draw(holder, page.data.figures[holder.dataset.figure]);
    await new Promise((next) => setTimeout(next)); // let the page respond between figures
  }
  document.body.dataset.ready = "true";
});
