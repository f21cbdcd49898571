"use strict";
// The report's table of PSMs.

page.onRow.psms = (row) => {
  const match = page.rowOf("psms", row);
  const dialog = page.openDialog(match.peptidoform + (match.charge ? `, ${match.charge}+` : ""));
  page.element(dialog, "p", `${match.spectrum_id} in ${match.run}. Proteins: ${match.proteins}`);
  page.showMatch(dialog, match, row);
  page.showTable(page.element(dialog, "div", "", "table opinions"), {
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
