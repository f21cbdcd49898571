"use strict";

function readPeaks(encoded) {
  const bytes = Uint8Array.from(atob(encoded ?? ""), (character) => character.charCodeAt(0));
  const count = bytes.length / 5;
  const view = new DataView(bytes.buffer);
  return Array.from({ length: count }, (_, i) => ({
    mz: view.getFloat32(4 * i, true),
    height: 100 * (bytes[4 * count + i] / 255) ** 2,
  }));
}

function residueMasses(peptidoform) {
  const masses = [];
  let carried = 0;
  for (const [, residue, shift] of peptidoform.matchAll(/([A-Z])|\[([^\]]+)\]/g)) {
    if (residue) {
      masses.push((page.data.chemistry.residues[residue] ?? NaN) + carried);
      carried = 0;
    } else if (masses.length) masses[masses.length - 1] += Number(shift);
    else carried += Number(shift);
  }
  return masses;
}

// Peaks come strongest first, so each ion takes the strongest free peak within the tolerance.
function annotate(peaks, peptidoform, precursorCharge) {
  const { proton, water, ppm, daltons } = page.data.chemistry;
  const masses = residueMasses(peptidoform);
  for (let charge = 1; charge <= Math.min(Math.max(precursorCharge - 1, 1), 3); charge++) {
    for (const [series, ordered, start] of [["y", [...masses].reverse(), water], ["b", masses, 0]]) {
      let mass = start;
      ordered.slice(0, -1).forEach((residue, i) => {
        mass += residue;
        const mz = mass / charge + proton;
        const peak = peaks.find((each) => !each.series && Math.abs(each.mz - mz) <= daltons + mz * ppm * 1e-6);
        if (peak) Object.assign(peak, { series, label: series + (i + 1) + (charge > 1 ? "+".repeat(charge) : "") });
      });
    }
  }
}

function drawSpectrum(parent, peaks) {
  const kinds = [[undefined, "#b4bcc6"], ["b", page.data.colours[0]], ["y", page.data.colours[1]]];
  const data = kinds.flatMap(([series, color]) => {
    const own = peaks.filter((peak) => peak.series === series);
    const x = own.flatMap((peak) => [peak.mz, peak.mz, null]);
    const y = own.flatMap((peak) => [0, peak.height, null]);
    const labels = { x: own.map((peak) => peak.mz), y: own.map((peak) => peak.height), hoverinfo: "x+text" };
    return [
      { x, y, mode: "lines", hoverinfo: "skip", line: { color, width: series ? 2 : 1 } },
      { ...labels, mode: "text", text: own.map((peak) => peak.label ?? ""), textposition: "top", textfont: { color } },
    ];
  });
  const yaxis = { title: { text: "intensity (%)" }, range: [0, 110] };
  page.draw(page.element(parent, "div"), { data, layout: { showlegend: false, xaxis: { title: { text: "m/z" } }, yaxis } });
}

page.onRow.psms = (row) => {
  const [run, spectrum, peptidoform, charge, proteins] = page.data.tables.find(({ name }) => name === "psms").rows[row];
  const dialog = page.openDialog(peptidoform + (charge ? `, ${charge}+` : ""));
  page.element(dialog, "p", `${spectrum} in ${run}. Proteins: ${proteins}`);
  const peaks = readPeaks(page.data.peaks[row]);
  if (peaks.length) {
    annotate(peaks, peptidoform, charge);
    drawSpectrum(dialog, peaks);
  }
  page.showTable(page.element(dialog, "div", "", "table"), {
    columns: ["engine", "rank", "score", "q-value on its own", "its first choice"],
    rows: page.data.opinions.map((each) => [
      each.engine,
      each.rank[row] ?? "not proposed",
      each.score[row] === null ? "" : `${each.scoreName} ${page.format(each.score[row])}`,
      each.q[row],
      each.favourite[row] ?? (each.rank[row] ? "this match" : "no match"),
    ]),
  });
};
