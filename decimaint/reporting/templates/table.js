// Sorting and search for the table of part types. Without this the table is still whole.
for (const table of document.querySelectorAll("table.parts")) {
  const body = table.tBodies[0];
  const rows = Array.from(body.rows);
  const texts = rows.map((row) => Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase());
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
      const keyed = rows.map((row) => [row.cells[column].textContent, row.cells[column].dataset.n, row]);
      keyed.sort(([textA, numberA], [textB, numberB]) => {
        if (!textA || !textB) return !textA - !textB; // empty cells come last either way
        return sign * (numberA && numberB ? numberA - numberB : collator.compare(textA, textB));
      });
      body.replaceChildren();
      for (const [, , row] of keyed) body.append(row);
    });
  });
}
