"use strict";
// What the sections' scripts share: the data, the picked measure, and the look of a chart.
const report = (() => {
  const data = JSON.parse(document.getElementById("chart-data").textContent);
  const style = getComputedStyle(document.body);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();

  // Plotly reads tags and entities in every label.
  const text = (name) => name.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

  // Cut in the middle: names tend to differ at their ends.
  function cut(name, most = 36) {
    const signs = Array.from(name);
    const half = Math.floor(most / 2);
    return signs.length > most ? `${signs.slice(0, half).join("")}…${signs.slice(-half).join("")}` : name;
  }

  const short = (name, most) => text(cut(name, most));

  const written = (value, decimals) => (Number(value.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");

  // Strings in `content` become text, never markup.
  function element(tag, properties, ...content) {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...content);
    return node;
  }

  const shareBar = (share, kind) =>
    element("span", { className: "bar" }, element("span", { className: kind, style: `width: ${Math.min(Math.max(share, 0), 100)}%` }));

  // An array of packing.py.
  function unpack({ kind, bytes }) {
    const signs = atob(bytes);
    const raw = new Uint8Array(signs.length);
    for (let place = 0; place < raw.length; place++) raw[place] = signs.charCodeAt(place);
    return new { i1: Int8Array, i2: Int16Array, u2: Uint16Array, u4: Uint32Array, f4: Float32Array }[kind](raw.buffer);
  }

  // ColorBrewer's RdBu, which colour-blind readers can use.
  const DIVERGING = ["#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b"];

  const places = (names) => names.map((_, place) => place);

  // Names stand at 0, 1, 2 and so on: on an axis of categories Plotly merges those that look alike.
  function nameAxis(names, { downward = false, most = Infinity, ...more } = {}) {
    const step = Math.max(1, Math.ceil(names.length / most));
    const tickvals = places(names).filter((place) => place % step === 0);
    const range = [-0.5, names.length - 0.5];
    return {
      tickvals,
      ticktext: tickvals.map((place) => short(names[place])),
      range: downward ? range.reverse() : range,
      showgrid: false,
      zeroline: false,
      ticklabelstandoff: 6,
      ...more,
    };
  }

  // In a large report, work on a node waits until it comes into sight or is printed. Later work replaces earlier.
  const waiting = new Map();
  const watcher = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => hasten(entry.target)),
    { rootMargin: "200px" },
  );
  addEventListener("beforeprint", () => {
    for (const node of waiting.keys()) hasten(node); // also those that this adds
  });

  function hasten(node) {
    const work = waiting.get(node);
    waiting.delete(node);
    watcher.unobserve(node);
    work?.();
  }

  function whenSeen(node, work) {
    if (!data.tree) return work();
    waiting.set(node, work);
    watcher.observe(node);
  }

  function plot(id, traces, layout) {
    const holder = typeof id === "string" ? document.getElementById(id) : id;
    if (data.tree) holder.style.height = `${layout.height}px`; // so that the page does not jump when it is drawn
    whenSeen(holder, () => drawPlot(holder, traces, layout));
  }

  function drawPlot(holder, traces, layout) {
    const axis = { automargin: true, gridcolor: "#e9edf2", zerolinecolor: "#b6bec9" };
    Plotly.react(
      holder,
      traces,
      {
        font: { family: style.fontFamily, size: 13, color: colour("ink") },
        margin: { l: 10, r: 10, t: 30, b: 10 },
        showlegend: false,
        hovermode: "closest",
        ...layout,
        xaxis: { ...axis, ...layout.xaxis },
        yaxis: { ...axis, ...layout.yaxis },
      },
      { responsive: true, displaylogo: false, typesetMath: false, modeBarButtons: [["toImage", "resetScale2d"]] },
    );
  }

  // What the pickers offer: a run's measures, or the things that an allocation gives tolerances to.
  const choices = data.choices ?? data.measures;
  const pickers = document.querySelectorAll(".picker select");
  const listeners = [];

  // The address names the pick in its query, since the fragment names the section.
  function pickInAddress() {
    const name = new URLSearchParams(location.search).get("pick");
    const number = choices.findIndex((choice) => choice.name === name);
    return number < 0 ? data.first : number;
  }

  let picked;

  function pick(number) {
    const address = new URL(location.href);
    address.searchParams.set("pick", choices[number].name);
    try {
      history.replaceState(null, "", address);
    } catch {
      // A preview in a sandboxed frame may not change its address.
    }
    showPick(number);
  }

  function showPick(number) {
    picked = number;
    for (const picker of pickers) picker.value = number;
    for (const block of document.querySelectorAll("[data-measure]")) {
      block.hidden = Number(block.dataset.measure) !== number;
    }
    for (const listener of listeners) listener(choices[number], number);
  }

  // Charts above the list change their height, which must not move the page under the pointer.
  function pickBy(list) {
    const top = list.getBoundingClientRect().top;
    pick(Number(list.value));
    scrollBy(0, list.getBoundingClientRect().top - top);
  }

  // Calls `draw` with the picked measure, now and whenever another is picked.
  function onPick(draw) {
    listeners.push(draw);
    draw(choices[picked], picked);
  }

  for (const picker of pickers) {
    choices.forEach((choice, number) => picker.add(new Option(choice.name, number)));
    picker.addEventListener("change", () => pickBy(picker));
  }
  for (const link of document.querySelectorAll("[data-pick]")) {
    link.addEventListener("click", () => pick(Number(link.dataset.pick)));
  }
  showPick(pickInAddress());
  addEventListener("popstate", () => pickInAddress() !== picked && showPick(pickInAddress()));

  // By `data-value`, or else by the text. Rows without the figure go last, whichever way the rest runs.
  function sortBy(heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = heading.closest("table").tBodies[0];
    const { compare } = new Intl.Collator("en", { numeric: true });
    function order(first, second) {
      const cells = [first, second].map((row) => row.cells[heading.cellIndex]);
      if (!("value" in cells[0].dataset)) return sign * compare(...cells.map((cell) => cell.textContent));
      const [a, b] = cells.map((cell) => parseFloat(cell.dataset.value));
      if (isNaN(a) !== isNaN(b)) return isNaN(a) ? 1 : -1;
      return sign * (a - b);
    }
    body.append(...[...body.rows].sort(order));
  }

  for (const heading of document.querySelectorAll(".sortable th[data-sort]")) {
    // The keyboard reaches a button, whose click the heading takes.
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    heading.addEventListener("click", () => sortBy(heading));
  }

  // Few samples get wider bins: about as many as the square root of their number.
  function bins(histogram) {
    const sum = (values) => values.reduce((total, value) => total + value, 0);
    const total = sum(histogram.counts);
    const merged = Math.max(1, Math.floor(histogram.counts.length / Math.sqrt(total)));
    const counts = Array.from({ length: Math.ceil(histogram.counts.length / merged) }, (_, bin) =>
      sum(histogram.counts.slice(bin * merged, (bin + 1) * merged)),
    );
    const [start, next] = histogram.edges;
    const width = merged * (next - start);
    return {
      counts,
      width,
      ends: [start, start + width * counts.length],
      middles: counts.map((_, bin) => start + (bin + 0.5) * width),
      shares: counts.map((count) => (100 * count) / total),
    };
  }

  const withUnit = (title, measure) => (measure.unit ? `${title} (${text(measure.unit)})` : title);

  // The shapes and annotations that mark a measure's limits on the axis "x" or "y".
  function limitLines(measure, axis) {
    const other = axis === "x" ? "y" : "x";
    const limits = [["LSL", measure.lsl], ["USL", measure.usl]].filter(([, value]) => value !== null);
    // Where the scatter or the offset dwarfs the band, the two labels take opposite sides so as not to overlap.
    const offset = Math.abs(measure.mean - (measure.lsl + measure.usl) / 2);
    const crowded = limits.length === 2 && measure.usl - measure.lsl < Math.max(2 * measure.std, offset / 2);
    return {
      shapes: limits.map(([, value]) => ({
        type: "line",
        [`${axis}0`]: value,
        [`${axis}1`]: value,
        [`${other}ref`]: "paper",
        [`${other}0`]: 0,
        [`${other}1`]: 1,
        line: { color: colour("misses"), width: 2, dash: "dash" },
      })),
      annotations: limits.map(([name, value]) => ({
        text: `${name} ${String(Number(value.toPrecision(10))).replace("-", "−")}`,
        [axis]: value,
        [`${other}ref`]: "paper",
        [other]: 1,
        yanchor: crowded && name === "LSL" ? "top" : "bottom",
        showarrow: false,
        font: { color: colour("misses") },
      })),
    };
  }

  // An axis range that holds `values` and the measure's limits.
  function rangeOf(measure, values) {
    const all = [...values, measure.lsl, measure.usl].filter((value) => value !== null);
    const [low, high] = [Math.min(...all), Math.max(...all)];
    const margin = Math.max(0.08 * (high - low), 10 ** -measure.decimals);
    return [low - margin, high + margin];
  }

  return {
    ...{ data, DIVERGING, colour, text, cut, short, places, nameAxis, plot },
    ...{ written, element, shareBar, unpack, whenSeen, hasten },
    picked: () => picked,
    ...{ pick, pickBy, onPick, bins, withUnit, limitLines, rangeOf },
  };
})();
