report.onPick((measure) => {
  const rows = measure.stations;
  const ends = rows.flatMap(([, mean, std]) => [mean - 3 * std, mean + 3 * std]);
  const format = `.${measure.decimals}f`;
  const trace = {
    mode: "lines+markers",
    x: report.places(rows),
    y: rows.map((row) => row[1]),
    customdata: rows.map((row) => row[2]),
    error_y: { array: rows.map((row) => 3 * row[2]), thickness: 2, width: 10 },
    line: { color: report.colour("part"), width: 1.5 },
    marker: { size: 9 },
    hovertemplate: `mean %{y:${format}}, σ %{customdata:${format}}<extra></extra>`,
  };
  const note = { text: "This measure is not read at a station.", xref: "paper", yref: "paper", showarrow: false };
  report.plot("by-station", [trace], {
    height: 340,
    margin: { l: 10, r: 10, t: 50, b: 10 },
    title: { text: report.short(measure.name, 80), font: { size: 15 } },
    xaxis: report.nameAxis(rows.map((row) => row[0]), { visible: rows.length > 0 }),
    yaxis: {
      title: { text: report.withUnit("Mean ± 3σ", measure) },
      range: report.rangeOf(measure, [0, ...ends]),
      visible: rows.length > 0,
    },
    ...(rows.length ? report.limitLines(measure, "y") : { annotations: [note] }),
  });
  const { element } = report;
  const largest = Math.max(1e-9, ...rows.map((row) => row[2]));
  for (const unit of document.querySelectorAll("#stations .unit")) unit.textContent = measure.unit;
  document.getElementById("station-rows")?.replaceChildren(
    ...rows.map(([station, mean, std]) =>
      element(
        "tr",
        {},
        element("th", { className: "words" }, station),
        ...[mean, std].map((value) => element("td", {}, report.written(value, measure.decimals))),
        element("td", {}, report.shareBar((100 * std) / largest, "")),
      ),
    ),
  );
});
