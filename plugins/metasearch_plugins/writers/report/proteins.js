"use strict";
// The report's table of proteins.

page.onCell.proteins = (cell, column, row) => {
  const protein = page.data.proteins[row];
  cell.classList.add("narrow");
  cell.classList.toggle("doubtful", protein.fails);
  if (column !== "coverage" || !protein.length) return;
  cell.textContent = `${Math.round(100 * cell.title)}%`;
  page.drawCoverage(cell, protein);
};

page.onRow.proteins = (row) => {
  const [group, protein] = [page.rowOf("proteins", row), page.data.proteins[row]];
  const dialog = page.openDialog(group["protein group"]);
  page.element(dialog, "p", [group.gene, group.description].filter(Boolean).join(": "));
  if (protein.length) page.drawCoverage(dialog, protein).classList.add("wide");
  if (protein.sequence) page.drawSequence(dialog, protein);
  const name = group["protein group"].split(";")[0];
  page.element(dialog, "p", `For every peptide and spectrum, give the command metasearch show this folder and ${name}.`);
};
