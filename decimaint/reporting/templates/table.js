// Sorting and search for the table of part types. Without this the table is still whole.
for (const table of document.querySelectorAll("table.parts")) {
  // Each part type is a body of two rows: its figures, and its notes.
  const rows = Array.from(table.tBodies);
  const texts = rows.map((row) => Array.from(row.querySelectorAll("td"), (cell) => cell.textContent).join(" ").toLowerCase());
  const controls = document.querySelector(".search");
  const count = controls.querySelector("output");
  const collator = new Intl.Collator(undefined, { numeric: true });
  controls.hidden = false;

  controls.querySelector("input").addEventListener("input", (event) => {
    const words = event.target.value.toLowerCase().split(/\s+/);
    rows.forEach((row, index) => (row.hidden = !words.every((word) => texts[index].includes(word))));
    count.value = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
  });

  const headings = Array.from(table.tHead.rows[0].cells);
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => {
      const sign = heading.ariaSort === "ascending" ? -1 : 1;
      headings.forEach((each) => (each.ariaSort = null));
      heading.ariaSort = sign > 0 ? "ascending" : "descending";
      const keyed = rows.map((row) => {
        const cell = row.rows[0].cells[column];
        return [cell.textContent, cell.dataset.n, row];
      });
      keyed.sort(([textA, numberA], [textB, numberB]) => {
        if (!textA || !textB) return !textA - !textB; // empty cells come last either way
        return sign * (numberA && numberB ? numberA - numberB : collator.compare(textA, textB));
      });
      table.replaceChildren(table.tHead);
      for (const [, , row] of keyed) table.append(row);
      button.focus({ preventScroll: true }); // moving the headings drops the keyboard's place
    });
  });
}
