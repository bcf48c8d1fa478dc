{
  const MOST_BARS = 60;
  const shift = (measure) => measure.mean - measure.case_mean;
  const size = (measure) => Math.max(Math.abs(shift(measure)), Math.abs(measure.explained_mean - measure.case_mean));
  const read = report.data.measures.filter((measure) => measure.readings);
  const largest = new Set([...read].sort((a, b) => size(b) - size(a)).slice(0, MOST_BARS));
  const shown = read.filter((measure) => largest.has(measure));
  const names = shown.map((measure) => measure.name);
  const series = (name, values) => ({
    ...{ name, x: report.places(names), y: values, customdata: names.map(report.text) },
    hovertemplate: `%{customdata}: %{y:+.3f} mm<extra>${name}</extra>`,
  });
  const traces = [
    { type: "bar", ...series("Read", shown.map(shift)), marker: { color: "#7fb2d8" } },
    {
      mode: "markers",
      ...series("From the causes", shown.map((measure) => measure.explained_mean - measure.case_mean)),
      marker: { color: report.colour("ink"), symbol: "diamond", size: 8 },
    },
  ];
  report.plot("mean-shifts", traces, {
    height: 340,
    showlegend: true,
    legend: { orientation: "h", y: 1.14 },
    xaxis: report.nameAxis(names),
    yaxis: { title: { text: "Mean less the case's (mm)" } },
  });
  report.onPick((measure) => drawRun("run-chart", measure, 320));
}
