"use strict";
// A protein with what its peptides cover. `spans` are [start, end] and `sites` are [position, text], all from 1.

page.drawCoverage = (parent, { length, spans, sites = [] }) => {
  const map = page.element(parent, "span", "", "coverage");
  const place = (className, start, end) => {
    const part = page.element(map, "span", "", className);
    part.style.cssText = `left: ${(100 * (start - 1)) / length}%; width: ${(100 * (end - start + 1)) / length}%`;
    return part;
  };
  for (const [start, end] of spans) place("", start, end);
  for (const [position, text] of sites) place("site", position, position).title = text;
  return map;
};

page.drawSequence = (parent, { sequence, spans, sites = [] }) => {
  const covered = new Uint8Array(sequence.length);
  for (const [start, end] of spans) covered.fill(1, start - 1, end);
  const modified = new Map();
  for (const [position, text] of sites) modified.set(position, [...(modified.get(position) ?? []), text]);
  const holder = page.element(parent, "div", "", "sequence tens");
  for (let first = 0; first < sequence.length; first += 10) {
    const ten = page.element(holder, "span");
    ten.dataset.position = first + 1;
    [...sequence.slice(first, first + 10)].forEach((letter, step) => {
      const texts = modified.get(first + step + 1);
      if (!texts && !covered[first + step]) ten.append(letter);
      else page.element(ten, "mark", letter, texts ? "site" : "").title = texts?.join("; ") ?? letter + (first + step + 1);
    });
  }
};
