{
  const { matrices, shown, measures } = report.data;
  const names = shown.map((number) => measures[number].name);

  // With `written`, which gives a cell's value as text, `z` is each value's share of the largest of its unit.
  function heatMap(id, z, rows, columns, height, bound, written) {
    const holder = document.getElementById(id);
    if (!holder) return;
    const [rowLabels, columnLabels] = [rows.map(report.text), columns.map(report.text)];
    const trace = {
      type: "heatmap",
      z,
      zmin: -bound,
      zmax: bound,
      colorscale: report.DIVERGING.map((colour, place) => [place / 4, colour]),
      colorbar: { thickness: 12, outlinewidth: 0, title: { text: written ? "Relative" : "", side: "right" } },
      text: rowLabels.map((row, i) => columnLabels.map((column, j) => `${row}<br>${column}${written ? `<br>${written(i, j)}` : ""}`)),
      hovertemplate: `%{text}${written ? "" : "<br>%{z}"}<extra></extra>`,
      hoverongaps: false,
    };
    const tickfont = { size: 11 };
    report.plot(id, [trace], {
      height,
      xaxis: report.nameAxis(columns, { most: (holder.clientWidth - 200) / 12, tickangle: -90, tickfont }),
      yaxis: report.nameAxis(rows, { most: (height - 170) / 12, downward: true, tickfont }),
    });
  }

  // A force's slopes are hundreds of times those of a length, and would leave all other cells blank.
  const slopes = matrices.sensitivity;
  const unitOf = (i, j) => `${measures[shown[i]].unit}${matrices.is_load[j] ? " per N" : ""}`;
  const largest = new Map();
  slopes.forEach((row, i) => row.forEach((slope, j) => largest.set(unitOf(i, j), Math.max(largest.get(unitOf(i, j)) ?? 0, Math.abs(slope)))));
  const height = 220 + Math.min(20 * names.length, 900);
  if (largest.size > 1) {
    const shares = slopes.map((row, i) => row.map((slope, j) => slope / Math.max(largest.get(unitOf(i, j)), 1e-9)));
    heatMap("sensitivity", shares, names, matrices.sources, height, 1, (i, j) => `${slopes[i][j]} ${report.text(unitOf(i, j))}${matrices.is_load[j] ? "" : " per unit"}`);
  } else {
    heatMap("sensitivity", slopes, names, matrices.sources, height, [...largest.values()][0] || 1);
  }
  heatMap("measure-correlation", matrices.measure_correlation, names, names, 540, 1);
  heatMap("source-correlation", matrices.source_correlation, matrices.sources, matrices.sources, 540, 1);
}
