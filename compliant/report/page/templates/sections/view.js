{% include "view/picks.js" %}

// Beside the view: the picked measure's histogram, and the largest shares of its variance.
showView(() => {
  const byId = (id) => document.getElementById(id);
  const { written, element } = report;

  // A name leads to its subassembly or part, with the same measure picked.
  function shareRows(causes, most) {
    return causes.slice(0, most).filter(([, share]) => Math.abs(share) >= 0.5).map(([name, share, kind]) => {
      const branch = tree?.branches.slice(1).find((branch) => branch.kind === kind && branch.name === name);
      const onclick = () => tree.go(branch, { keepsPick: true });
      return element(
        "tr",
        {},
        element("th", { className: "words" }, branch ? element("button", { className: "link", onclick }, name) : name),
        element("td", {}, report.shareBar(share, kind)),
        element("td", {}, `${written(share, 0)}%`),
      );
    });
  }

  report.onPick((measure, number) => {
    byId("picked-name").textContent = report.cut(measure.name);
    drawHistogram("picked-histogram", measure, 250);
    const rows = shareRows(tree?.causes(number, 5) ?? measure.causes, tree ? 7 : 6);
    if (tree) {
      const isNested = tree.current().branches.some(({ kind }) => kind === "subassembly");
      byId("picked-branches").tBodies[0].replaceChildren(...shareRows(tree.rolledUp(number, 3), 5));
      byId("picked-branches").hidden = byId("picked-singly").hidden = !isNested;
    }
    byId("picked-causes").replaceChildren(...(rows.length ? rows : [element("tr", {}, element("td", { className: "words" }, "It does not vary."))]));
  });
});
