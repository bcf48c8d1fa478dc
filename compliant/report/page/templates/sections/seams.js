{
  const { seams, losses, measures } = report.data;

  // Names the first (0) or the last (1) point under its end of the axis, with its position if it has one.
  function endNote(seam, points, end) {
    const at = seam.ends[end]?.map((value) => String(Math.round(value)).replace("-", "−"));
    const side = end ? "right" : "left";
    return {
      text: report.short(points.at(-end).name, 20) + (at ? `<br>at ${at.join("; ")}` : ""),
      ...{ xref: "paper", x: end, xanchor: side, align: side },
      ...{ yref: "paper", y: 0, yanchor: "top", yshift: -22 },
      showarrow: false,
      font: { size: 12, color: report.colour("faint") },
    };
  }

  function band(holder) {
    const { seam: number, aspect } = holder.dataset;
    const seam = seams[number];
    // A seam of one point is drawn as a short stretch.
    const single = seam[aspect].length === 1;
    const rows = single ? [seam[aspect][0], seam[aspect][0]] : seam[aspect];
    const points = rows.map(([place, low, high]) => ({ ...measures[place], low, high }));
    const x = single ? [0.7, 1.3] : (seam.along ?? points.map((_, place) => place + 1));
    const line = (y, style, more) => ({ mode: "lines", x, y, line: style, hoverinfo: "skip", ...more });
    const column = (key) => points.map((point) => point[key]);
    const edge = { color: "#7fb2d8", width: 1 };
    const limit = { color: report.colour("misses"), width: 2, dash: "dash" };
    const nominal = points.map(() => (aspect === "gap" ? seam.nominal : 0));
    const drawn = [column("low"), column("high"), column("lsl"), column("usl"), nominal].flat();
    const range = report.rangeOf({ ...points[0], lsl: null, usl: null }, drawn);
    const format = `.${points[0].decimals}f`;
    const traces = [
      line(column("low"), edge),
      line(column("high"), edge, { fill: "tonexty", fillcolor: "rgba(127, 178, 216, 0.35)" }),
      line(nominal, { color: report.colour("ink"), width: 1.5, dash: "dot" }),
      line(column("lsl"), limit),
      line(column("usl"), limit),
      {
        mode: "lines+markers",
        x,
        y: column("mean"),
        line: { color: report.colour("part"), width: 2 },
        customdata: points.map((point) => [report.text(point.name), point.low, point.high]),
        hovertemplate:
          `%{customdata[0]}<br>mean %{y:${format}}<br>` +
          `%{customdata[1]:${format}} to %{customdata[2]:${format}}<extra></extra>`,
      },
    ];
    const notes = single ? [] : [endNote(seam, points, 0), endNote(seam, points, 1)];
    const worst = rows.findIndex(([number]) => number === seam.worst[aspect]);
    if (worst >= 0 && !single) {
      const point = points[worst];
      traces.push({
        mode: "markers",
        x: [x[worst]],
        y: [point.mean],
        error_y: { symmetric: false, array: [point.high - point.mean], arrayminus: [point.mean - point.low], width: 5 },
        marker: { symbol: "diamond", size: 11, color: report.colour("ink") },
        hoverinfo: "skip",
      });
      const along = (x[worst] - x[0]) / (x.at(-1) - x[0]);
      notes.push({
        text: `Worst: ${report.short(point.name, 28)}`,
        ...{ x: x[worst], xanchor: along < 0.25 ? "left" : along > 0.75 ? "right" : "center" },
        ...{ yref: "paper", y: 1, yanchor: "bottom", showarrow: false },
      });
    }
    const interference = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: range[0], y1: 0, layer: "below" };
    const closes = aspect === "gap" && Math.min(...column("low")) < 0;
    if (closes) {
      range[0] = Math.min(range[0], -0.14 * range[1]); // room for the word
      notes.push({ text: "interference", xref: "paper", x: 0.5, y: range[0], yanchor: "bottom", showarrow: false, font: { size: 11, color: report.colour("misses") } });
    }
    report.plot(holder, traces, {
      height: 296,
      margin: { l: 10, r: 10, t: 46, b: 70 },
      xaxis: {
        title: { text: seam.along ? `Along ${report.short(seam.name, 16)} (mm)` : `Point of ${report.short(seam.name, 16)}`, font: { size: 13 } },
        zeroline: false,
        ...(seam.along ? {} : { tickvals: single ? [1] : x.length > 20 ? undefined : x }),
      },
      yaxis: { title: { text: report.withUnit(aspect === "gap" ? "Gap" : "Flush", points[0]) }, range, zeroline: false },
      shapes: closes ? [{ ...interference, fillcolor: "#fbdcd9", line: { width: 0 } }] : [],
      annotations: notes,
    });
  }

  function loss(holder) {
    const { histogram, mean, perfect } = losses[holder.dataset.loss];
    const { counts, width, ends, middles, shares } = report.bins(histogram);
    const range = report.rangeOf({ lsl: null, usl: null, decimals: 1 }, [...ends, perfect]);
    const marks = [["perfect", perfect, "right"], ["mean", mean, "left"]];
    const trace = {
      type: "bar",
      x: middles,
      y: shares,
      width: Math.max(width, (range[1] - range[0]) / 200),
      customdata: counts,
      marker: { color: "#7fb2d8" },
      hovertemplate: "%{x:.2f}: %{customdata:,} builds<extra></extra>",
    };
    report.plot(holder, [trace], {
      height: 290,
      xaxis: { title: { text: "SAQL" }, range },
      yaxis: { title: { text: "Share of builds" }, ticksuffix: "%" },
      shapes: marks.map(([, x]) => ({ type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { width: 1.5, dash: "dot" } })),
      annotations: marks.map(([text, x, xanchor]) => ({ text, x, xanchor, yref: "paper", y: 1, yanchor: "bottom", showarrow: false })),
    });
  }

  // Charts are drawn when they are first opened: a body has many seams, and a hidden chart has no width.
  for (const chapter of document.querySelectorAll("#seams .chapter")) {
    const draw = () => {
      if (!chapter.open) return;
      chapter.querySelectorAll("[data-seam]:empty").forEach(band);
      chapter.querySelectorAll("[data-loss]:empty").forEach(loss);
    };
    chapter.addEventListener("toggle", draw);
    draw();
  }
  for (const link of document.querySelectorAll('a[href^="#group-"]')) {
    link.addEventListener("click", () => (document.querySelector(link.hash).open = true));
  }
}
