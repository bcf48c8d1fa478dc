{
  const byId = (id) => document.getElementById(id);
  const { shown, stacks, measures } = report.data;
  const GREYS = { part: "#6c7684", tool: bars.REST, dimension: "#d3d9e0", weld: "#39475a" };
  const MOST_ROLLED_UP = 25; // measures

  report.onPick((measure, number) => {
    const sources = tree?.sources(number) ?? measure.sources;
    bars.ofMeasure("by-cause", tree?.causes(number) ?? measure.causes, measure);
    bars.ofMeasure("by-source", sources, measure);
    byId("cancelling").hidden = sources.every(([, share]) => share > -25);
  });

  function drawAllCauses() {
    const rows = report.places(shown).filter((row) => !tree || tree.holds(tree.measures[shown[row]].places));
    bars.stacked(
      "all-causes",
      rows.map((row) => measures[shown[row]].name),
      stacks.map((stack, place) => ({
        name: stack.name,
        label: stack.rest ? stack.name : `${stack.name} (${stack.kind})`,
        colour: stack.rest ? GREYS[stack.kind] : bars.COLOURS[place],
        shares: rows.map((row) => stack.shares[row]),
      })),
    );
  }

  // The groups with the largest shares have colours, and the others share a grey.
  function drawRolledUp(branch) {
    const numbers = branch.measures.slice(0, MOST_ROLLED_UP);
    const sum = (values) => values.reduce((a, b) => a + b, 0);
    const groups = tree.groups().map(({ name, of }) => ({ name, label: name, shares: numbers.map(of) }));
    const outside = groups.pop();
    groups.sort((a, b) => sum(b.shares) - sum(a.shares));
    const others = groups.splice(bars.COLOURS.length);
    const name = `(${others.length} more)`;
    const rolled = [
      ...groups.map((group, place) => ({ ...group, colour: bars.COLOURS[place] })),
      { name, label: name, colour: GREYS.part, shares: numbers.map((_, row) => sum(others.map(({ shares }) => shares[row]))) },
      { ...outside, colour: GREYS.dimension },
    ];
    const which = numbers.length < branch.measures.length ? `The ${numbers.length} worst measures` : "The measures";
    byId("rolled-up-title").textContent = numbers.length ? `${which} of ${branch.name}, by subassembly` : `No measure lies on ${branch.name}`;
    const stacks = rolled.filter(({ shares }) => shares.some((share) => Math.abs(share) >= 0.05));
    bars.stacked("rolled-up", numbers.map((number) => measures[number].name), stacks);
  }

  tree?.onChange(drawRolledUp);
  if (byId("all-causes")) tree ? tree.onChange(drawAllCauses) : drawAllCauses();
}
