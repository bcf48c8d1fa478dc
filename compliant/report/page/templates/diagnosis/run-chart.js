// A measure's readings in time order, over the case's mean ± 3σ. Dotted uprights mark where a change began.
function drawRun(id, measure, height) {
  const { serials, onsets } = report.data;
  const values = measure.readings ? Array.from(report.unpack(measure.readings), (value) => (isNaN(value) ? null : value)) : [];
  const band = [-3, 3].map((sigmas) => measure.case_mean + sigmas * measure.case_std);
  const isOut = (value) => value < (measure.lsl ?? -Infinity) || value > (measure.usl ?? Infinity);
  const trace = {
    mode: "lines+markers",
    x: values.map((_, build) => build + 1),
    y: values,
    customdata: serials.map(report.text),
    line: { color: "#a9b2be", width: 1 },
    marker: {
      size: values.length > 100 ? 4 : 7,
      color: values.map((value) => report.colour(isOut(value) ? "misses" : "part")),
      symbol: serials.map((serial) => (report.data.left_out.includes(serial) ? "circle-open" : "circle")),
    },
    hovertemplate: "%{customdata}: %{y:.3f}<extra></extra>",
  };
  const { shapes, annotations } = report.limitLines(measure, "y");
  const across = { xref: "paper", x0: 0, x1: 1, layer: "below" };
  const key = { text: "The band is the case's mean ± 3σ.", xref: "paper", yref: "paper", x: 0, y: 1, yanchor: "bottom", showarrow: false };
  const unread = { text: "It was not read.", xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false };
  report.plot(id, [trace], {
    height,
    xaxis: { title: { text: "Build" }, range: [0, serials.length + 1] },
    yaxis: { title: { text: report.withUnit(report.short(measure.name, 30), measure) }, range: report.rangeOf(measure, [...values, ...band]), zeroline: false },
    shapes: [
      { type: "rect", ...across, y0: band[0], y1: band[1], fillcolor: "#7fb2d833", line: { width: 0 } },
      { type: "line", ...across, y0: measure.case_mean, y1: measure.case_mean, line: { color: "#7fb2d8", width: 1.5 } },
      ...onsets.map((build) => ({ type: "line", x0: build - 0.5, x1: build - 0.5, yref: "paper", y0: 0, y1: 1, line: { dash: "dot", width: 1.5 } })),
      ...shapes,
    ],
    annotations: [...annotations, key, ...(measure.readings ? [] : [unread])],
  });
}
