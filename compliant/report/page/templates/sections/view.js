(() => {
  const byId = (id) => document.getElementById(id);
  // Plotly would report a missing WebGL as an error.
  if (!document.createElement("canvas").getContext("webgl")) {
    byId("no-webgl").hidden = false;
    byId("viewer").hidden = byId("view-notes").hidden = true;
    for (const link of document.querySelectorAll('[data-pick][href="#view"]')) link.hash = "distribution";
    for (const link of document.querySelectorAll("[data-marker]")) link.replaceWith(...link.childNodes);
    return;
  }
  {% include "view/model.js" %}
  {% include "view/camera.js" %}
  {% include "view/scene.js" %}
  {% include "view/markers.js" %}

  const FIELDS = { spread: "6σ", mean: "Mean deviation", worst: "Worst sample" };
  const COMPONENTS = ["along x", "along y", "along z", "total", "along the normal"];
  const KINDS = { locator: "Locator", clamp: "Clamp", weld: "Spot weld", "seam-weld": "Seam weld" };
  const RISING = ["#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026"]; // ColorBrewer's YlOrRd, as in the pictures
  const form = byId("view-controls");
  const controls = form.elements;
  const ticked = (name) => [...form.querySelectorAll(`[name="${name}"]:checked`)].map((box) => box.value);
  const { measures } = report.data;
  const written = (value, decimals) => (Number(value.toFixed(decimals)) + 0).toFixed(decimals).replace("-", "−");

  function element(tag, properties, ...content) {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...content);
    return node;
  }

  let state;
  let pick = {};

  // 0, 1, 2, 5, 10 and so on, until the field moves a node by a quarter of the model's size.
  function factorsOf(field) {
    const peak = field === "spread" ? 0 : model.peak(model.parts, field, model.TOTAL);
    const steps = Array.from({ length: 16 }, (_, step) => [1, 2, 5][step % 3] * 10 ** Math.floor(step / 3));
    return peak ? [0, ...steps.filter((factor) => factor === 1 || factor * peak <= model.size / 4)] : [0];
  }

  function read() {
    const [field, component] = [ticked("field")[0], Number(ticked("component")[0])];
    const factors = factorsOf(field);
    if (field !== state?.field) {
      controls.magnify.max = factors.length - 1;
      controls.magnify.value = Math.max(1, factors.length - 3);
      controls.magnify.disabled = factors.length === 1;
    }
    const factor = factors[controls.magnify.value];
    const parts = ticked("part").map((number) => model.parts[number]);
    const peak = model.peak(parts, field, component);
    const [signed, high] = [field !== "spread" && component !== model.TOTAL, Math.abs(peak) || 1];
    return {
      ...{ field, component, factor, parts, peak, signed },
      decimals: Math.max(0, 2 - Math.floor(Math.log10(high))),
      scale: { low: signed ? -high : 0, high, colours: signed ? report.DIVERGING : RISING },
      shapes: parts.map((part) => ({
        part,
        points: model.moved(part, field, factor),
        values: model.values(part, field, component),
      })),
    };
  }

  const quantity = () => `${FIELDS[state.field]}, ${COMPONENTS[state.component]}`;
  const reading = (value) => `${state.signed && value > 0 ? "+" : ""}${written(value, state.decimals)} mm`;

  // Which way the normals of the parts point.
  function positiveSides(parts) {
    const sides = [...new Set(parts.map((part) => part.side))];
    const words = (side) => (side === "outward" ? side : `the face toward ${side}`);
    if (sides.length === 1) return `Plus is ${words(sides[0])}.`;
    const names = (side) => report.cut(parts.filter((part) => part.side === side).map((part) => part.name).join(", "), 48);
    return `Plus is ${sides.map((side) => `${words(side)} on ${names(side)}`).join("; ")}.`;
  }

  function describe() {
    const { field, component, factor, parts, peak, signed, decimals, scale } = state;
    const where = parts.find((part) => model.peak([part], field, component) === peak);
    const largest = peak ? `Largest: ${reading(peak)}, on ${report.cut(where.name)}.` : "Zero everywhere.";
    const shape = factor ? `Shape magnified × ${factor.toLocaleString("en")}; the grey outline is nominal.` : "Nominal shape.";
    const sides = signed && component === model.NORMAL ? ` ${positiveSides(parts)}` : "";
    byId("view-caption").textContent = parts.length ? `${quantity()}. ${largest}${sides} ${shape}` : "No part is switched on.";
    controls.factor.value = factor ? `× ${factor.toLocaleString("en")}` : "off";
    controls.magnify.title = field === "spread" ? "Scatter has no shape. Choose the mean or the worst sample." : "";
    const [title, bar, ticks] = byId("view-scale").querySelectorAll("b, span, ol");
    title.textContent = "mm";
    bar.style.background = `linear-gradient(to top, ${scale.colours})`;
    ticks.replaceChildren(
      ...[4, 3, 2, 1, 0].map((step) => element("li", {}, written(scale.low + (step * (scale.high - scale.low)) / 4, decimals))),
    );
  }

  function drawMarkers(resting = true) {
    const { field, factor, parts, shapes } = state;
    const [kinds, station] = [ticked("kind"), controls.station.value];
    const isWanted = (marker) =>
      marker === pick.marker || (kinds.includes(marker.kind) && (marker.measures || !station || marker.station === station));
    const isOnShownPart = (marker) => marker.parts.some((number) => parts.includes(model.parts[number]));
    const shown = markers.all.filter((marker) => isWanted(marker) && isOnShownPart(marker));
    byId("picked-hidden").hidden = !pick.marker || shown.includes(pick.marker);
    for (const marker of shown) {
      const shift = model.vector(model.parts[marker.parts[0]].vectors[field], marker.node);
      marker.position = marker.at.map((value, axis) => value + factor * shift[axis]);
    }
    markers.draw(shown, pick, controls.names.checked, resting && shapes);
  }

  function draw() {
    state = read();
    describe();
    drawMarkers();
    return scene.draw(state.shapes, state.scale, state.factor > 0);
  }

  function tell(...lines) {
    byId("pointed").textContent = lines.join("\n");
    byId("pointed").hidden = !lines.length;
  }

  const at = (point) => `at ${point.map((value) => written(value, 1)).join("; ")} mm`;

  function tellValue({ points: [{ curveNumber, pointNumber }] }) {
    const shape = state.shapes[curveNumber];
    if (!shape || camera.isDragging() || !scene.holder.matches(":hover")) return;
    const normal = model.vector(shape.part.normals, pointNumber).map((value) => written(value, 2));
    tell(
      `${quantity()}: ${reading(shape.values[pointNumber])}`,
      `${shape.part.name}, ${at(model.vector(shape.part.points, pointNumber))}`,
      ...(state.component === model.NORMAL ? [`Normal: ${normal.join("; ")}`] : []),
    );
  }

  const forcesOf = (marker) =>
    (marker.forces ?? []).map(([kind, mean, high]) => `${kind}: mean ${written(mean, 1)} N, 99.865% ${written(high, 1)} N`);

  // Rings a tool or a weld, and switches on whatever hides it.
  function pickTool(tool) {
    pick.tool = tool;
    form.querySelector(`[name="kind"][value="${tool.kind}"]`).checked = true;
    if (controls.station.value !== tool.station) controls.station.value = "";
    const lines = [`${tool.station}, ${at(tool.at)}`, ...forcesOf(tool)];
    byId("picked-tool").hidden = false;
    byId("picked-tool").firstElementChild.replaceChildren(
      element("b", {}, `${KINDS[tool.kind]} ${tool.name}`),
      ...lines.map((line) => element("div", {}, line)),
    );
    const boxes = tool.parts.map((number) => form.querySelector(`[name="part"][value="${number}"]`));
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

  for (const marker of markers.all) {
    const numbers = marker.measures?.map((own) => own.number);
    const names = numbers?.map((number) => measures[number].name).join(", ");
    const words = [names ?? `${KINDS[marker.kind]} ${marker.name}`, `${marker.station}, ${at(marker.at)}`, ...forcesOf(marker)];
    marker.group.addEventListener("pointermove", () => tell(...words));
    marker.group.addEventListener("pointerleave", () => tell());
    // Each further click goes on to the next measure at the place.
    if (numbers) marker.group.addEventListener("click", () => report.pick(numbers[(numbers.indexOf(pick.number) + 1) % numbers.length]));
    else marker.group.addEventListener("click", () => pickTool(marker));
  }

  function showPick(measure, number) {
    const own = (entry) => entry.number === number;
    const marker = markers.all.find((marker) => marker.measures?.some(own));
    pick = { tool: pick.tool, number, marker, name: measure.name, direction: marker?.measures.find(own).direction };
    const others = (marker?.measures ?? []).filter((entry) => !own(entry));
    byId("picked-place").replaceChildren(
      !marker ? "A formula has no place in the view." : others.length ? "At the same place: " : "",
      ...others.map(({ number }) => element("button", { onclick: () => report.pick(number) }, report.cut(measures[number].name))),
    );
    byId("picked-name").textContent = report.cut(measure.name);
    drawHistogram("picked-histogram", measure, 250);
    const rows = measure.causes.slice(0, 6).filter(([, share]) => Math.abs(share) >= 0.5).map(([name, share, kind]) => {
      const bar = element("span", { className: kind, style: `width: ${Math.min(Math.max(share, 0), 100)}%` });
      return element(
        "tr",
        {},
        element("th", { className: "words" }, name),
        element("td", {}, element("span", { className: "bar" }, bar)),
        element("td", {}, `${written(share, 0)}%`),
      );
    });
    byId("picked-causes").replaceChildren(...(rows.length ? rows : [element("tr", {}, element("td", { className: "words" }, "It does not vary."))]));
    markers.blame(measure.causes);
    drawMarkers();
  }

  const stage = byId("stage");
  stage.addEventListener("pointermove", () => {
    const [x, y] = camera.pointer();
    const translate = `${x > stage.clientWidth / 2 ? "calc(-100% - 14px)" : "14px"} ${y > stage.clientHeight - 80 ? "calc(-100% - 14px)" : "14px"}`;
    Object.assign(byId("pointed").style, { left: `${x}px`, top: `${y}px`, translate });
  });
  stage.addEventListener("pointerleave", () => tell());
  form.addEventListener("change", ({ target }) => (["kind", "station", "names"].includes(target.name) ? drawMarkers() : draw()));
  for (const button of form.querySelectorAll("[data-zoom]")) {
    button.addEventListener("click", () => camera.zoomBy(Number(button.dataset.zoom)));
  }
  for (const button of form.querySelectorAll("[data-along]")) {
    button.addEventListener("click", () => {
      if (!button.dataset.along) return camera.look(report.data.view.eye);
      // From the other side on a second click.
      const axis = Number(button.dataset.along);
      const [now, usual] = [camera.view().toward[axis], axis === 2 ? 1 : -1];
      const side = now * usual > 0.999 ? -usual : usual;
      camera.look(model.AXES.map((other) => (other === axis ? side : 0)));
    });
  }

  // Which markers are covered is found once the camera rests.
  let timer;
  function awaitRest() {
    clearTimeout(timer);
    timer = setTimeout(() => (camera.isDragging() ? awaitRest() : drawMarkers()), 150);
  }
  camera.whenMoved(() => {
    tell();
    scene.followCamera();
    drawMarkers(false);
    awaitRest();
  });
  draw().then(() => {
    scene.holder.on("plotly_hover", tellValue);
    scene.holder.on("plotly_unhover", () => tell());
    addEventListener("resize", () => {
      const { size, toward } = camera.view();
      if (!document.body.classList.contains("printing") && size[0] !== stage.clientWidth) camera.look(toward);
    });
  });
  report.onPick(showPick);
})();
