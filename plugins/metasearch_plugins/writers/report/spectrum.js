"use strict";
// Draws what spectrum_view.py has worked out. No mass is computed here.
const DETERMINING = 0, MAIN = 1, SATELLITE = 2;
const PEAK_BYTES = 7;
const UNEXPLAINED = "#b4bcc6";

function readPeaks(encoded) {
  const view = new DataView(Uint8Array.from(atob(encoded ?? ""), (character) => character.charCodeAt(0)).buffer);
  return Array.from({ length: view.byteLength / PEAK_BYTES }, (_, i) => {
    const [label, peptide, role] = page.data.spectra.marks[view.getUint16(PEAK_BYTES * i + 4, true) - 1] ?? [];
    const height = 100 * (view.getUint8(PEAK_BYTES * i + 6) / 255) ** 2;
    const holdsStart = /^[bc]/.test(label ?? "");
    return { mz: view.getFloat32(PEAK_BYTES * i, true), height, label, peptide, role, holdsStart };
  });
}

// One peptide is coloured by the end that an ion holds; several are coloured by peptide.
function colourOf({ label, peptide, holdsStart }, isChimeric) {
  const { colours } = page.data;
  return label ? colours[isChimeric ? peptide % colours.length : holdsStart ? 0 : 1] : UNEXPLAINED;
}

const LADDER_HEIGHT = 58;
const asPlotlyText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

// A caption and the sequence above the plot, with a mark at each bond whose ions were seen: below for b and c, above
// for y and z. They are part of the figure, so that they are saved with it.
function ladder({ form, caption, colour }, peaks, level, width, isChimeric) {
  const residues = [...form.matchAll(/([A-Z])(\[)?/g)];
  const [step, middle] = [Math.min(26, (width - 80) / residues.length), 22 + LADDER_HEIGHT * level];
  const corner = { xref: "paper", yref: "paper", x: 0, y: 1, yanchor: "middle", showarrow: false };
  const annotations = residues.map(([, letter, isModified], at) => ({
    ...corner,
    text: isModified ? `<b>${letter}</b>` : letter,
    xanchor: "center",
    xshift: step * (at + 0.5),
    yshift: middle,
    font: { size: Math.min(17, step), color: isModified ? page.data.colours[6] : undefined },
  }));
  annotations.push({ ...corner, text: asPlotlyText(caption), xanchor: "left", yshift: middle + 27, font: { color: colour } });
  const strokes = new Map();
  for (const peak of peaks.filter(({ role }) => role !== SATELLITE)) {
    const size = parseInt(peak.label.slice(1));
    const [x, side] = peak.holdsStart ? [step * size, -1] : [step * (residues.length - size), 1];
    strokes.set(`M${x},${middle}V${middle + 13 * side}H${x + 7 * side}`, colourOf(peak, isChimeric));
  }
  const inPixels = { xref: "paper", yref: "paper", xsizemode: "pixel", ysizemode: "pixel", xanchor: 0, yanchor: 1 };
  const shapes = [...strokes].map(([path, color]) => ({ ...inPixels, type: "path", path, line: { color, width: 2 } }));
  return { annotations, shapes };
}

function drawSpectrum(plot, peptides, peaks) {
  const isChimeric = peptides.length > 1;
  const groups = new Map();
  for (const peak of peaks.toSorted((a, b) => (b.role ?? 3) - (a.role ?? 3))) {
    const key = `${colourOf(peak, isChimeric)} ${peak.role}`;
    groups.set(key, [...(groups.get(key) ?? []), peak]);
  }
  const data = [...groups.values()].flatMap((own) => {
    const [color, { role }] = [colourOf(own[0], isChimeric), own[0]];
    const stems = { x: own.flatMap(({ mz }) => [mz, mz, null]), y: own.flatMap(({ height }) => [0, height, null]) };
    const tips = { x: own.map(({ mz }) => mz), y: own.map(({ height }) => height), hoverinfo: "x+text" };
    const labels = own.map(({ label }) => label ?? "");
    return [
      { ...stems, mode: "lines", hoverinfo: "skip", line: { color, width: role <= MAIN ? 2 : 1 } },
      {
        ...tips,
        mode: "markers+text",
        marker: { color, symbol: "diamond", size: 9, opacity: role === DETERMINING ? 1 : 0 },
        text: labels.map((label) => (role === DETERMINING ? `<b>${label}</b>` : role === MAIN ? label : "")),
        hovertext: labels,
        textposition: "top",
        textfont: { color },
      },
    ];
  });
  const xaxis = { title: { text: "m/z" }, hoverformat: ".4f" };
  const yaxis = { title: { text: "intensity (%)" }, range: [0, 112] };
  const ladders = peptides.map((each, number) => {
    const own = peaks.filter(({ peptide }) => peptide === number);
    return ladder(each, own, peptides.length - 1 - number, plot.clientWidth, isChimeric);
  });
  const [annotations, shapes] = ["annotations", "shapes"].map((part) => ladders.flatMap((each) => each[part]));
  const top = 6 + LADDER_HEIGHT * peptides.length;
  const size = { height: 330 + top, margin: { l: 56, r: 12, t: top, b: 46 } };
  return page.draw(plot, { data, layout: { showlegend: false, xaxis, yaxis, annotations, shapes, ...size } });
}

function showSpectrum(parent, match, peptides, peaks) {
  const likeliest = peptides[0][1];
  if (likeliest) page.element(parent, "p", `The likeliest arrangement, which is drawn: ${likeliest}`);
  const captioned = peptides.map(([form, named = match.peptidoform, charge = match.charge, q = match.q_value], number) => {
    const facts = [named, charge && `${charge}+`, typeof q === "number" && `q-value ${page.formatQ(q)}`];
    const caption = [...facts, !number && `${match.spectrum_id} in ${match.run}`].filter(Boolean).join(", ");
    return { form, caption, colour: peptides.length > 1 ? colourOf({ label: named, peptide: number }, true) : undefined };
  });
  const save = page.element(parent, "button", "Save as SVG", "save");
  const plot = page.element(parent, "div");
  const filename = `${peptides[0][0].replace(/[^A-Z]/g, "")}-${match.run}-${match.spectrum_id}`.replace(/[^\w-]+/g, "_");
  save.onclick = () => Plotly.downloadImage(plot, { format: "svg", filename: filename.slice(0, 120), width: null, height: null });
  return drawSpectrum(plot, captioned, peaks);
}

// `row` is the match's position in page.data.spectra.
page.showMatch = (parent, match, row) => {
  const { peaks, peptides, sites } = page.data.spectra;
  const drawn = peaks[row] && showSpectrum(parent, match, peptides[row], readPeaks(peaks[row]));
  if (sites[row].length) {
    page.showTable(page.element(parent, "div", "", "table sites"), {
      columns: ["modification", "site", "probability", "other sites", "site-determining ions (◆)"],
      rows: sites[row].map(([name, site, probability, ...lists]) => [
        name,
        site,
        probability?.toFixed(3) ?? "not scored",
        ...lists.map((list) => list.replaceAll(";", ", ").replaceAll(":", " ") || "none"),
      ]),
    });
  }
  return drawn;
};
