"use strict";
// For each subject of `metasearch show`: its sequence above its peptides, and a spectrum below its PSMs.

page.data.subjects.forEach((subject, number) => {
  const holderOf = (name) => document.querySelector(`[data-table="${page.data.tables.findIndex((each) => each.name === name)}"]`);
  const [peptides, psms] = [`peptides ${number}`, `psms ${number}`];
  if (subject.sequence) {
    const figure = page.element(document.body, "figure", "", "wide");
    holderOf(peptides).previousElementSibling.before(figure);
    page.drawCoverage(figure, { ...subject, length: subject.sequence.length }).classList.add("wide");
    page.drawSequence(figure, subject);
  }
  if (!page.data.spectra.peaks.length || !subject.psms) return;
  const viewer = page.element(document.body, "figure", "", "wide viewer");
  holderOf(psms).after(viewer);
  const open = (row) => {
    for (const plot of viewer.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
    viewer.replaceChildren();
    const drawn = page.showMatch(viewer, page.rowOf(psms, row), subject.firstPsm + row);
    page.drawElution(viewer, subject.elutions[subject.peptideOfPsm[row]], page.data.runs);
    return drawn;
  };
  page.onRow[psms] = async (row) => {
    await open(row);
    viewer.scrollIntoView({ block: "nearest" });
  };
  page.onRow[peptides] = (row) => page.onRow[psms](subject.bestPsm[row]);
  open(0);
});
