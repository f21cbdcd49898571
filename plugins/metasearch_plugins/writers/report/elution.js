"use strict";
// Draws what elution.py has worked out.

page.drawElution = (parent, ions, runs) => {
  for (const { name, peaks } of ions) {
    const isMoved = peaks.some(([, transferred]) => transferred);
    page.element(parent, "figcaption", `Elution of ${name}${isMoved ? " (dotted: transferred from another run)" : ""}`);
    const data = peaks.map(([run, transferred, start, end, height, points]) => {
      const y = Array.from(atob(points), (point) => height * point.charCodeAt(0));
      const x = y.map((_, at) => (start + ((end - start) * at) / (y.length - 1)) / 60);
      const color = page.data.colours[runs.indexOf(run) % page.data.colours.length];
      return { name: asPlotlyText(run), x, y, mode: "lines", line: { color, dash: transferred ? "dot" : "solid" } };
    });
    const axes = { xaxis: { title: { text: "minutes" } }, yaxis: { title: { text: "intensity" }, rangemode: "tozero" } };
    page.draw(page.element(parent, "div", "", "elution"), { data, layout: { ...axes, height: 260, showlegend: peaks.length <= 16 } });
  }
};
