{
  const REST = "#a9b2be";

  // `rows` are [name, share, kind]; each kind is a trace, so that the legend names the colours.
  function bars(id, rows, measure) {
    const kinds = [...new Set(rows.map((row) => row[2]))];
    const traces = kinds.map((kind) => {
      const own = report.places(rows).filter((place) => rows[place][2] === kind);
      return {
        type: "bar",
        orientation: "h",
        name: kind,
        showlegend: kind !== "rest",
        y: own,
        x: own.map((place) => rows[place][1]),
        width: 0.7,
        customdata: own.map((place) => report.text(rows[place][0])),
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
      showlegend: kinds.length > 1,
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
      xaxis: {
        title: { text: `Variance of ${report.short(measure.name, 32)}` },
        ticksuffix: "%",
        range: [low < 0 ? low - room : 0, high + room],
      },
      yaxis: report.nameAxis(rows.map((row) => row[0]), { downward: true }),
    });
  }

  report.onPick((measure) => {
    bars("by-cause", measure.causes, measure);
    bars("by-source", measure.sources, measure);
    document.getElementById("cancelling").hidden = measure.sources.every(([, share]) => share > -25);
  });

  // Okabe and Ito's colours, which colour-blind readers can tell apart.
  const COLOURS = ["#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#f0e442"];
  const GREYS = { part: "#6c7684", tool: REST, dimension: "#d3d9e0", weld: "#39475a" };
  const { shown, stacks, measures } = report.data;
  const names = shown.map((number) => measures[number].name);
  report.plot(
    "all-causes",
    stacks.map((stack, place) => ({
      type: "bar",
      orientation: "h",
      name: report.short(stack.rest ? stack.name : `${stack.name} (${stack.kind})`, 48),
      y: report.places(names),
      x: stack.shares,
      customdata: names.map((name) => report.text(`${stack.name} in ${name}`)),
      marker: { color: stack.rest ? GREYS[stack.kind] : COLOURS[place] },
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
