// Charts of shares of the variance.
const bars = (() => {
  const REST = "#a9b2be";
  // Okabe and Ito's colours, which colour-blind readers can tell apart.
  const COLOURS = ["#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#f0e442"];

  // `rows` are [name, share, kind]; each kind is a trace, so that the legend names the colours.
  function ofMeasure(id, rows, measure) {
    const kinds = [...new Set(rows.map((row) => row[2]))];
    const traces = kinds.map((kind) => {
      const ofKind = report.places(rows).filter((place) => rows[place][2] === kind);
      return {
        type: "bar",
        orientation: "h",
        name: kind,
        showlegend: kind !== "rest",
        y: ofKind,
        x: ofKind.map((place) => rows[place][1]),
        width: 0.7,
        customdata: ofKind.map((place) => report.text(rows[place][0])),
        marker: { color: kind ? report.colour(kind) || REST : report.colour("faint") },
        texttemplate: "%{x:.1f}%",
        textposition: "outside",
        cliponaxis: false,
        hovertemplate: "%{customdata}: %{x:.2f}%<extra></extra>",
      };
    });
    const shares = rows.map((row) => row[1]);
    const [low, high] = [Math.min(0, ...shares), Math.max(1, ...shares)];
    const room = 0.16 * (high - low);
    report.plot(id, traces, {
      height: 100 + 24 * Math.max(rows.length, 1),
      barmode: "overlay",
      showlegend: kinds.length > 1 && kinds.every(Boolean),
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      xaxis: {
        title: { text: `Variance of ${report.short(measure.name, 32)}` },
        ticksuffix: "%",
        range: [low < 0 ? low - room : 0, high + room],
      },
      yaxis: report.nameAxis(rows.map((row) => row[0]), { downward: true }),
    });
  }

  // A bar for each measure in `names`. Each of `stacks` has a `name`, a `label`, a `colour` and its `shares`.
  function stacked(id, names, stacks) {
    report.plot(
      id,
      stacks.map((stack) => ({
        type: "bar",
        orientation: "h",
        name: report.short(stack.label, 48),
        y: report.places(names),
        x: stack.shares,
        customdata: names.map((name) => report.text(`${stack.name} in ${name}`)),
        marker: { color: stack.colour },
        hovertemplate: "%{customdata}: %{x:.1f}%<extra></extra>",
      })),
      {
        height: Math.max(70 + 22 * names.length, 60 + 21 * stacks.length),
        barmode: "relative",
        showlegend: true,
        legend: { traceorder: "normal" },
        xaxis: { ticksuffix: "%" },
        yaxis: report.nameAxis(names, { downward: true }),
      },
    );
  }

  return { REST, COLOURS, ofMeasure, stacked };
})();
