{
  const list = document.querySelector("#stack-up select");

  function show(number) {
    list.value = number;
    for (const block of document.querySelectorAll("[data-formula]")) {
      block.hidden = Number(block.dataset.formula) !== number;
    }
    const measure = report.data.measures[number];
    const rows = measure.ranges;
    const range = report.rangeOf(measure, rows.flatMap(([, low, high]) => [low, high]));
    const format = `.${measure.decimals}f`;
    const bars = {
      type: "bar",
      orientation: "h",
      y: report.places(rows),
      base: rows.map(([, low]) => low),
      x: rows.map(([, low, high]) => high - low),
      width: 0.55,
      customdata: rows,
      marker: { color: rows.map(([, , , , fits]) => (fits === false ? "#d9663d" : "#7fb2d8")) },
      hovertemplate: `%{customdata[1]:${format}} to %{customdata[2]:${format}}<extra></extra>`,
    };
    const means = {
      mode: "markers",
      y: report.places(rows),
      x: rows.map(([, , , mean]) => mean),
      marker: { color: report.colour("ink"), size: 7 },
      hoverinfo: "skip",
    };
    report.plot("ranges", [bars, means], {
      height: 120 + 34 * rows.length,
      margin: { l: 10, r: 10, t: 50, b: 10 },
      xaxis: { title: { text: report.withUnit(report.short(measure.name, 60), measure) }, range, zeroline: false },
      yaxis: report.nameAxis(rows.map((row) => row[0]), { downward: true }),
      ...report.limitLines(measure, "x"),
    });
  }

  // The section stays on its formula while a measure that is none is picked.
  if (!report.data.measures[report.picked()].ranges.length) show(Number(list.value));
  report.onPick((measure, number) => measure.ranges.length && show(number));
  list.addEventListener("change", () => report.pickBy(list));
}
