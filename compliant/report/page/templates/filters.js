// Narrows tables to the words in their search box, and to the parts of the current subassembly.
for (const filter of document.querySelectorAll(".filter")) {
  const [box, count] = filter.querySelectorAll("input, output");
  const rows = [...filter.nextElementSibling.querySelectorAll("tbody tr")].map((row) => ({
    row,
    words: [...row.querySelectorAll(".words, .badge")].map((cell) => cell.textContent).join(" ").toLowerCase(),
    places: row.dataset.on?.split(" ").filter(Boolean).map(Number) ?? [],
  }));
  function narrow() {
    const wanted = box.value.toLowerCase().split(/\s+/);
    for (const { row, words, places } of rows) {
      row.hidden = !wanted.every((word) => words.includes(word)) || (tree !== null && !tree.holds(places));
    }
    const [shown, all] = [rows.filter(({ row }) => !row.hidden), rows].map(({ length }) => length.toLocaleString("en"));
    const where = tree && tree.current() !== tree.whole ? `, on ${tree.current().name}` : "";
    count.value = shown === all ? "" : `${shown} of ${all} rows${where}`;
  }
  box.addEventListener("input", narrow);
  tree?.onChange(narrow);
}
