// The faults, the warnings, and the table of measures beside the figures from before the last change.
(() => {
  const { element, written } = report;
  const STANDINGS = { misses: "It misses its limits or its target", marginal: "Marginal", meets: "It meets its limits" };

  const message = (className) => ({ text, address }) =>
    element("p", { className }, text, " ", address ? element("button", { onclick: () => entries.select(address) }, "Show") : "");

  function change(now, before, decimals) {
    if (now == null || before == null) return element("td", { className: "past" });
    const difference = Number((now - before).toFixed(decimals));
    const className = !difference || Math.abs(difference) < 0.01 * before ? "earlier" : difference > 0 ? "worse" : "better";
    return element("td", { className: `past ${className}` }, difference ? `${difference > 0 ? "+" : ""}${written(difference, decimals)}` : "0");
  }

  const figure = (value, decimals, more = {}) => element("td", more, value == null ? "" : written(value, decimals));

  // A mean or a Cpk that has changed has its earlier value below it.
  function withEarlier(cell, now, before, decimals) {
    if (now != null && before != null && written(now, decimals) !== written(before, decimals)) {
      cell.append(element("div", { className: "earlier" }, `was ${written(before, decimals)}`));
    }
    return cell;
  }

  function row(name, now, before, address) {
    const { decimals, unit } = now ?? before;
    const label = ["mm", ""].includes(unit) ? name : `${name} (${unit})`;
    const cpk = now?.cpk == null ? "" : element("span", { className: `badge ${now.standing}`, title: STANDINGS[now.standing] }, written(now.cpk, 2));
    const line = element(
      "tr",
      { title: now?.cause ? `Main cause: ${now.cause}` : "" },
      element("th", { className: "words" }, address ? element("button", { onclick: () => entries.select(address) }, label) : label),
      withEarlier(figure(now?.mean, decimals), now?.mean, before?.mean, decimals),
      figure(now?.spread, decimals),
      figure(before?.spread, decimals, { className: "past earlier" }),
      change(now?.spread, before?.spread, decimals),
      withEarlier(element("td", { className: "cpk" }, cpk), now?.cpk, before?.cpk, 2),
    );
    if (address) line.dataset.address = entries.keyOf(address);
    return line;
  }

  function showTable({ now, before, entries: listed }) {
    const [rows, earlier] = [now, before].map((figures) => new Map(figures?.measures));
    const addresses = new Map(listed.filter((entry) => entry.kind === "measure").map((entry) => [entry.name, entry.address]));
    // A point that is read in several directions gives measures such as "M1-x".
    const addressOf = (name) => addresses.get(name) ?? addresses.get(name.replace(/-[xyz]$/, ""));
    const lines = [...(now ? rows : earlier).keys()].map((name) => row(name, rows.get(name), earlier.get(name), addressOf(name)));
    if ((now ?? before)?.largest != null) {
      const [largest, was] = [now, before].map((figures) => figures && { spread: figures.largest, decimals: 3, unit: "mm" });
      lines.unshift(Object.assign(row("Largest anywhere", largest, was), { className: "whole" }));
    }
    byId("figures").tBodies[0].replaceChildren(...lines);
    byId("figures").classList.toggle("first", !before);
    byId("figures").hidden = !lines.length;
    const hasCpk = [...rows.values(), ...earlier.values()].some((measure) => measure.cpk != null);
    byId("figures").classList.toggle("unlimited", !hasCpk);
    const samples = now && `${now.samples.toLocaleString("en")} samples`;
    const error = now && `${(100 / Math.sqrt(2 * now.samples)).toPrecision(2)}%`;
    byId("basis").textContent = !now
      ? (before ? "These figures are from before the change." : "")
      : now.is_exact
        ? `In mm. Means and 6σ are exact for the model${hasCpk ? `; Cpk is from ${samples}` : ""}.`
        : `In mm. From ${samples}, so 6σ has a standard error of about ${error}.`;
  }

  function markSelected() {
    for (const line of byId("figures").tBodies[0].rows) line.classList.toggle("selected", line.dataset.address === (entries.selected() ?? ""));
  }

  link.onState((state) => {
    byId("faults").replaceChildren(...state.faults.map(message("fault")));
    const [summary, holder] = byId("warnings").children;
    byId("warnings").hidden = !state.warning_count;
    summary.textContent = `${state.warning_count.toLocaleString("en")} warning${state.warning_count === 1 ? "" : "s"}${state.warning_count > state.warnings.length ? `, of which the first ${state.warnings.length} are listed` : ""}`;
    holder.replaceChildren(...state.warnings.map(message("warning")));
    byId("guesses").hidden = !state.guesses.length;
    byId("guesses").lastElementChild.replaceChildren(...state.guesses.map((guess) => element("li", {}, guess)));
    showTable(state);
    markSelected();
  });
  entries.onShow(markSelected);
})();
