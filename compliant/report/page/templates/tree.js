// The subassembly or part to which the page is narrowed. It is null where the case has few parts.
const tree = !report.data.tree ? null : (() => {
  const { element } = report;
  const { branches, ranked, measures } = report.data.tree;
  const shares = report.unpack(report.data.tree.shares);
  const listeners = [];
  const whole = branches[0];
  let current = whole;

  branches.forEach((branch, number) => {
    branch.number = number;
    branch.branches = branch.branches.map((inner) => Object.assign(branches[inner], { parent: branch }));
  });

  const holds = (branch, number) => branch.number <= number && number < branch.end;
  const holdsAny = (branch, numbers) => branch === whole || numbers.some((number) => holds(branch, number));
  const holdsMeasure = (branch, measure) => holdsAny(branch, measures[measure].places);
  const pathTo = (branch) => (branch ? [...pathTo(branch.parent), branch] : []);

  for (const branch of branches) {
    branch.parts = branches.slice(branch.number, branch.end).filter(({ kind }) => kind === "part");
    branch.measures = ranked.filter((measure) => holdsMeasure(branch, measure)); // worst first
    branch.misses = branch.measures.filter((measure) => measures[measure].standing === "misses");
  }

  // Per cent of a measure's variance: from a part's shape or a subassembly's own stations; and from all of a branch.
  const directShare = (measure, branch) => shares[measure * branches.length + branch.number];
  const share = (measure, branch) =>
    shares.subarray(measure * branches.length + branch.number, measure * branches.length + branch.end).reduce((a, b) => a + b, 0);

  // What makes up a measure's variance as seen from the current branch. Each has `of(measure)`, and they add to 100.
  function groups() {
    const branch = current;
    const inner = branch.kind === "part" ? [branch] : branch.branches;
    const stations = branch.stations.length > 2 ? `${branch.stations[0]} … ${branch.stations.at(-1)}` : branch.stations.join(" and ");
    const outside = (measure) => (report.data.measures[measure].causes.length ? 100 - share(measure, branch) : 0);
    return [
      ...inner.map((each) => ({ name: each.name, kind: each.kind, branch: each, of: (measure) => share(measure, each) })),
      ...(stations ? [{ name: `Tools of ${stations}`, kind: "tool", of: (measure) => directShare(measure, branch) }] : []),
      { name: branch === whole ? "(dimensions and the rest)" : `(outside ${branch.name})`, kind: "rest", of: outside },
    ];
  }

  // Rows of [name, share, kind], largest first: the `most` that are largest in size, and the sum of the others as "rest".
  function leading(rows, most, total, restName) {
    const kept = rows.filter((row) => Math.abs(row[1]) >= 0.05).sort((a, b) => Math.abs(b[1]) - Math.abs(a[1])).slice(0, most);
    kept.sort((a, b) => b[1] - a[1]);
    const rest = kept.reduce((left, row) => left - row[1], total);
    return Math.abs(rest) < 0.05 ? kept : [...kept, [restName, rest, "rest"]];
  }

  const outsideRow = (measure) => leading([], 0, groups().at(-1).of(measure), groups().at(-1).name);
  const within = (rows, measure, most) => [
    ...leading(rows, most, share(measure, current), `(others in ${current.name})`),
    ...outsideRow(measure),
  ];
  const inCurrent = (rows) => rows.filter((row) => holds(current, row[3]));

  // A measure's shares within the current branch: by its branches, by parts and tools, and by single sources.
  const rolledUp = (measure, most) =>
    within(groups().slice(0, -1).map(({ name, kind, of }) => [name, of(measure), kind]), measure, most);

  function causes(measure, most = 12) {
    if (current === whole) return report.data.measures[measure].causes;
    const parts = current.parts.map((part) => [part.name, directShare(measure, part), "part"]);
    return within([...parts, ...inCurrent(measures[measure].singles)], measure, most);
  }

  const sources = (measure) =>
    current === whole ? report.data.measures[measure].sources : within(inCurrent(measures[measure].sources), measure, 12);

  function link(branch) {
    const onclick = () => go(branch);
    return element("button", { type: "button", className: "link", onclick }, branch.name);
  }

  const [crumbs, list] = document.querySelectorAll("#breadcrumb > :is(ol, select)");
  list.addEventListener("change", () => go(branches[list.value]));

  function show(branch) {
    current = branch;
    const last = element("b", { ariaCurrent: "location" }, branch.name);
    crumbs.replaceChildren(...[...pathTo(branch.parent).map(link), last].map((crumb) => element("li", {}, crumb)));
    list.replaceChildren(new Option("Narrow to…", branch.number), ...branch.branches.map((inner) => new Option(inner.name, inner.number)));
    list.hidden = !branch.branches.length;
    // A branch without measures of its own still moves the others.
    for (const option of document.querySelectorAll(".picker option")) {
      option.hidden = branch.measures.length > 0 && !holdsMeasure(branch, option.value);
    }
    for (const listener of listeners) listener(branch);
  }

  // The address names the branch, so that Back goes up again.
  function remember(branch) {
    const address = new URL(location.href);
    for (const kind of ["part", "subassembly"]) address.searchParams.delete(kind);
    if (branch !== whole) address.searchParams.set(branch.kind, branch.name);
    try {
      history.pushState(null, "", address);
    } catch {
      // A preview in a sandboxed frame may not change its address.
    }
  }

  function inAddress() {
    const query = new URLSearchParams(location.search);
    return branches.slice(1).find(({ kind, name }) => query.get(kind) === name) ?? whole;
  }

  // The picked measure stays if it lies on the branch or owes much to it, so that its causes can be followed down.
  // Otherwise the branch's worst takes its place, unless `keepsPick` is set.
  function go(branch, { keepsPick = false } = {}) {
    if (branch === current) return;
    remember(branch);
    show(branch);
    const picked = report.picked();
    const stays = keepsPick || !branch.measures.length || holdsMeasure(branch, picked) || share(picked, branch) >= 10;
    report.pick(stays ? picked : branch.measures[0]);
  }

  // Goes up until the branch holds one of those parts.
  function widenTo(numbers) {
    go(pathTo(current).findLast((branch) => holdsAny(branch, numbers)), { keepsPick: true });
  }

  for (const anchor of document.querySelectorAll("[data-pick]")) {
    anchor.addEventListener("click", () => widenTo(measures[anchor.dataset.pick].places));
  }
  for (const anchor of document.querySelectorAll("[data-branch]")) {
    anchor.addEventListener("click", () => go(branches[anchor.dataset.branch]));
  }
  addEventListener("popstate", () => {
    if (inAddress() === current) return;
    show(inAddress());
    report.pick(report.picked());
  });
  show(inAddress());
  if (current.measures.length && current !== whole && !new URLSearchParams(location.search).has("pick")) report.pick(current.measures[0]);

  return {
    ...{ branches, whole, measures, pathTo, share, groups, rolledUp, causes, sources, link, go, widenTo },
    current: () => current,
    holds: (numbers) => holdsAny(current, numbers),
    // Calls `listener` with the branch, now and whenever it changes. Those of `report.onPick` are called after it.
    onChange(listener) {
      listeners.push(listener);
      listener(current);
    },
  };
})();
