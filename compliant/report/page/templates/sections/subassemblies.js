{
  const byId = (id) => document.getElementById(id);
  const { element, written } = report;
  const MOST_NAMED = 12; // measures
  const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
  const nameOf = (measure) => report.data.measures[measure].name;
  const measureLink = (measure) => element("a", { href: "#view", onclick: () => report.pick(measure) }, nameOf(measure));

  const items = new Map();

  function unfold(branch, open) {
    const { toggle, list } = items.get(branch);
    if (!branch.branches.length) return;
    Object.assign(toggle, { textContent: open ? "▾" : "▸", ariaExpanded: String(open) });
    list.hidden = !open;
  }

  function item(branch) {
    const list = element("ul", {}, ...branch.branches.map(item));
    const onclick = () => unfold(branch, list.hidden);
    const toggle = branch.branches.length
      ? element("button", { type: "button", className: "toggle", ariaLabel: `Branches of ${branch.name}`, onclick })
      : element("span", { className: "toggle" });
    const misses = branch.misses.length ? element("span", { className: "over" }, String(branch.misses.length)) : "";
    const line = element("div", { className: branch.kind }, toggle, tree.link(branch), misses);
    items.set(branch, { toggle, list, line });
    unfold(branch, false);
    return element("li", {}, line, list);
  }
  byId("tree").append(item(tree.whole));

  tree.onChange((branch) => {
    for (const above of tree.pathTo(branch)) unfold(above, true);
    for (const [other, { line }] of items) line.classList.toggle("current", other === branch);
    const [frame, line] = [byId("tree"), items.get(branch).line].map((node) => node.getBoundingClientRect());
    if (line.top < frame.top || line.bottom > frame.bottom) byId("tree").scrollTop += line.top - frame.top - 60;

    const stations = branch.stations.length ? `; built in ${branch.stations.join(", ")}` : "";
    const size = branch.kind === "part" ? "Part" : count(branch.parts.length, "part");
    byId("branch-title").replaceChildren(`${branch.name} `, element("span", { className: "aside" }, size + stations));
    const { measures, misses } = branch;
    const named = (misses.length ? misses : measures).slice(0, MOST_NAMED);
    const verdict = `${misses.length || "None"} of its ${count(measures.length, "measure")} ${misses.length > 1 ? "miss" : "misses"}.`;
    byId("branch-worst").replaceChildren(
      element("b", {}, measures.length ? verdict : "No measure lies on it."),
      named.length ? " Worst first: " : "",
      ...named.flatMap((measure, place) => [place ? ", " : "", measureLink(measure)]),
    );
  });

  const cell = (content, className = "") => element("td", { className }, content);
  const shareCells = (share, kind) => [cell(report.shareBar(share, kind)), cell(`${written(share, 0)}%`)];

  function factCells({ parts, measures, misses }) {
    const cpk = tree.measures[measures[0]]?.cpk ?? null;
    return [
      ...[parts, measures].map(({ length }) => cell(String(length))),
      cell(String(misses.length), misses.length ? "over" : ""),
      cell(measures.length ? measureLink(measures[0]) : "–", "words"),
      cell(cpk === null ? "–" : written(cpk, 2)),
    ];
  }

  report.onPick((picked, number) => {
    const branch = tree.current();
    const judged = branch.misses.length ? branch.misses : branch.measures;
    const varying = judged.filter((measure) => report.data.measures[measure].causes.length);
    byId("branch-common").textContent = `Mean share in ${branch.misses.length ? "those that miss" : "its measures"}`;
    byId("branch-picked").textContent = `Share in ${report.cut(picked.name, 24)}`;
    const groups = tree.groups().map((group) => ({
      ...group,
      common: varying.reduce((sum, measure) => sum + group.of(measure) / varying.length, 0),
      share: group.of(number),
    }));
    const outside = groups.pop();
    groups.sort((a, b) => b.common - a.common);
    if (Math.max(Math.abs(outside.common), Math.abs(outside.share)) >= 0.05) groups.push(outside);
    byId("branch-rows").replaceChildren(
      ...groups.map((group) =>
        element(
          "tr",
          {},
          element("th", { className: "words" }, group.branch && group.branch !== branch ? tree.link(group.branch) : group.name),
          ...(group.branch ? factCells(group.branch) : [element("td", { colSpan: 5 })]),
          ...shareCells(group.common, group.kind),
          ...shareCells(group.share, group.kind),
        ),
      ),
    );
  });
}
