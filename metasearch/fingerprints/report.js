"use strict";

// Both plots take this axis, so that an error stands under its peak.
const massAxis = ({ mz }) => ({ title: { text: "m/z" }, range: [Math.min(...mz) - 30, Math.max(...mz) + 30] });

function drawPeaks(parent, spot, matched) {
  const data = [[false, "#b4bcc6", "other peaks"], [true, page.data.colours[0], "matched"]].map(([wanted, color, name]) => {
    const rows = [...spot.mz.keys()].filter((row) => matched.has(spot.mz[row]) === wanted);
    const x = rows.flatMap((row) => [spot.mz[row], spot.mz[row], null]);
    return { x, y: rows.flatMap((row) => [0, spot.intensity[row], null]), name, mode: "lines", line: { color } };
  });
  const layout = { height: 220, xaxis: massAxis(spot), yaxis: { title: { text: "intensity" } } };
  page.draw(page.element(parent, "div"), { data, layout });
}

function showCoverage(parent, sequence, { start, end }) {
  const holder = page.element(parent, "p", "", "sequence");
  const isCovered = (at) => start.some((first, row) => first <= at + 1 && at < end[row]);
  let piece = null;
  [...sequence].forEach((residue, at) => {
    const tag = isCovered(at) ? "mark" : "span";
    if (piece?.localName !== tag) piece = page.element(holder, tag);
    piece.textContent += residue;
  });
}

page.onRow.hits = (row) => {
  const [spectrum, , protein] = page.data.tables.find(({ name }) => name === "hits").rows[row];
  const { spot, sequence, peptides } = page.data.hits[row];
  const dialog = page.openDialog(`${protein} in ${spectrum}`);
  drawPeaks(dialog, page.data.spots[spot], new Set(peptides.mz));
  page.draw(page.element(dialog, "div"), {
    data: [{ x: peptides.mz, y: peptides.error_ppm, mode: "markers" }],
    layout: { height: 170, xaxis: massAxis(page.data.spots[spot]), yaxis: { title: { text: "error (ppm)" } } },
  });
  showCoverage(dialog, sequence, peptides);
  const columns = Object.keys(peptides);
  const rows = peptides.mz.map((_, number) => columns.map((column) => peptides[column][number]));
  page.showTable(page.element(dialog, "div", "", "table"), { columns, rows });
};
