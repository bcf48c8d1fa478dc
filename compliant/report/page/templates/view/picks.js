{% include "view/viewer.js" %}

// The 3D view in a report: the picked measure and tool, and the subassembly to which the page is narrowed.
function followPicks(view) {
  const byId = (id) => document.getElementById(id);
  const { model, camera, scene, markers, form, partBoxes, pick, draw, drawMarkers, tell, at } = view;
  const { written, element } = report;
  const { measures } = report.data;
  const { signs } = report.data.view;
  const controls = form.elements;

  const figuresOf = (marker) => [
    ...(marker.remarks ?? []),
    ...(marker.forces ?? []).map(([kind, mean, high]) => `${kind}: mean ${written(mean, 1)} N, 99.865% ${written(high, 1)} N`),
    ...(marker.openings ?? []).map(([when, share, widest]) => `Open when ${when}: ${share} of samples, up to ${written(widest, 3)} mm`),
  ];

  // Rings a tool or a weld, and switches on whatever hides it.
  function pickTool(tool) {
    tree?.widenTo(tool.parts.map((number) => branchOfPart(model.parts[number].name).number));
    report.hasten(byId("view"));
    pick.tool = tool;
    form.querySelector(`[name="kind"][value="${tool.kind}"]`).checked = true;
    if (controls.station.value !== tool.station) controls.station.value = "";
    const lines = [`${tool.station}, ${at(tool.at)}`, ...figuresOf(tool)];
    byId("picked-tool").hidden = false;
    byId("picked-tool").firstElementChild.replaceChildren(
      element("b", {}, `${signs[tool.kind].name} ${tool.name}`),
      ...lines.map((line) => element("div", {}, line)),
    );
    const boxes = tool.parts.map((number) => partBoxes[number]).filter((box) => !box.parentElement.hidden);
    if (boxes.some((box) => box.checked)) return drawMarkers();
    boxes[0].checked = true;
    draw();
  }

  for (const link of document.querySelectorAll("[data-marker]")) {
    link.addEventListener("click", () => {
      const tool = markers.all[link.dataset.marker];
      pickTool(tool);
      camera.bringIntoSight(tool.position);
    });
  }
  byId("picked-tool").querySelector("button").addEventListener("click", () => {
    pick.tool = undefined;
    byId("picked-tool").hidden = true;
    drawMarkers();
  });

  markers.whenBuilt((marker) => {
    const numbers = marker.measures?.map((entry) => entry.number);
    const names = numbers?.map((number) => measures[number].name).join(", ");
    const words = [names ?? `${signs[marker.kind].name} ${marker.name}`, `${marker.station}, ${at(marker.at)}`, ...figuresOf(marker)];
    marker.group.addEventListener("pointermove", () => tell(...words));
    marker.group.addEventListener("pointerleave", () => tell());
    // Each further click goes on to the next measure at the place.
    if (numbers) marker.group.addEventListener("click", () => report.pick(numbers[(numbers.indexOf(pick.number) + 1) % numbers.length]));
    else marker.group.addEventListener("click", () => pickTool(marker));
  });

  function showPick(measure, number) {
    const isPicked = (entry) => entry.number === number;
    const marker = markers.all.find((marker) => marker.measures?.some(isPicked));
    Object.assign(pick, { number, marker, name: measure.name, direction: marker?.measures.find(isPicked).direction });
    const others = (marker?.measures ?? []).filter((entry) => !isPicked(entry));
    byId("picked-place").replaceChildren(
      !marker ? "A formula has no place in the view." : others.length ? "At the same place: " : "",
      ...others.map(({ number }) => element("button", { onclick: () => report.pick(number) }, report.cut(measures[number].name))),
    );
    markers.blame(measure.causes ?? []);
    drawMarkers();
  }

  const branchOfPart = (name) => tree.whole.parts.find((part) => part.name === name);

  // Shows the parts of the current subassembly, with a switch for each subassembly within it.
  function followTree() {
    const boxesOf = (branch) => {
      const names = new Set(branch.parts.map((part) => part.name));
      return partBoxes.filter((box) => names.has(model.parts[box.value].name));
    };
    const switchOf = (branch) => {
      const box = element("input", { type: "checkbox", name: "branch", checked: true });
      box.addEventListener("change", () => boxesOf(branch).forEach((part) => (part.checked = box.checked)));
      return element("label", {}, box, ` ${branch.name}`);
    };
    tree.onChange((branch) => {
      const inner = branch.branches.filter(({ kind }) => kind === "subassembly");
      byId("branch-boxes").replaceChildren("Subassemblies", ...inner.map(switchOf));
      byId("branch-boxes").hidden = !inner.length;
      view.focusOn(boxesOf(branch).map((box) => model.parts[box.value]));
    });
    scene.holder.addEventListener("dblclick", () => {
      const path = tree.pathTo(branchOfPart(view.pointedPart()));
      const next = path[path.indexOf(tree.current()) + 1];
      if (next) tree.go(next);
    });
  }

  if (tree) followTree();
  report.onPick(showPick);
}

// `onStart` adds a page's panel beside the view.
function showView(onStart) {
  const section = document.getElementById("view");
  report.whenSeen(section, () => startView((view) => (followPicks(view), onStart())));
  // A link into the view needs it at once. This runs before the link's own listeners.
  addEventListener("click", ({ target }) => target.closest('a[href="#view"]') && report.hasten(section), { capture: true });
}
