// The 3D view of `view/stage.html`: its controls and its caption. `onStart` is given the view before it is first drawn.
function startView(onStart) {
  const byId = (id) => document.getElementById(id);
  // Plotly would report a missing WebGL as an error.
  if (!document.createElement("canvas").getContext("webgl")) {
    byId("no-webgl").hidden = false;
    byId("viewer").hidden = byId("view-notes").hidden = true;
    for (const link of document.querySelectorAll('[data-pick][href="#view"]')) link.setAttribute("href", "#distribution");
    for (const link of document.querySelectorAll("[data-marker]")) link.replaceWith(...link.childNodes);
    return;
  }
  {% include "view/model.js" %}
  {% include "view/camera.js" %}
  {% include "view/scene.js" %}
  {% include "view/markers.js" %}

  const COMPONENTS = ["along x", "along y", "along z", "total", "along the normal", "peak stress"];
  const { signs } = report.data.view;
  const RISING = ["#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026"]; // ColorBrewer's YlOrRd, as in the pictures
  const BARE = ["#d5dbe3", "#d5dbe3"];
  const form = byId("view-controls");
  const controls = form.elements;
  const ticked = (name) => [...form.querySelectorAll(`[name="${name}"]:checked`)].map((box) => box.value);
  const FIELDS = Object.fromEntries([...form.querySelectorAll('[name="field"]')].map((box) => [box.value, box.dataset.caption]));
  const { written, element } = report;
  const MOST_OF_KIND = 500; // tools or welds that are drawn at once
  const partBoxes = [...form.querySelectorAll('[name="part"]')];

  let state;
  const pick = {}; // as `markers.draw` takes it
  let instead = ""; // what the caption says where there is no field to show

  // 0, 1, 2, 5, 10 and so on, until the field moves a node by a quarter of the model's size.
  function factorsOf(field) {
    const peak = field === "spread" ? 0 : model.peak(model.focus(), field, model.TOTAL);
    const steps = Array.from({ length: 16 }, (_, step) => [1, 2, 5][step % 3] * 10 ** Math.floor(step / 3));
    return peak ? [0, ...steps.filter((factor) => factor === 1 || factor * peak <= model.focusSize() / 4)] : [0];
  }

  function read() {
    const [field, component] = [ticked("field")[0], Number(ticked("component")[0])];
    const factors = factorsOf(field);
    if (field !== state?.field || model.focus() !== state.focus) {
      controls.magnify.max = factors.length - 1;
      controls.magnify.value = Math.max(1, factors.length - 3);
      controls.magnify.disabled = factors.length === 1;
    }
    const factor = factors[controls.magnify.value];
    const parts = ticked("part").map((number) => model.parts[number]);
    const peak = model.peak(parts, field, component);
    const [signed, high] = [field !== "spread" && ![model.TOTAL, model.STRESS].includes(component), Math.abs(peak) || 1];
    return {
      ...{ field, component, factor, parts, peak, signed },
      focus: model.focus(),
      unit: component === model.STRESS ? "MPa" : "mm",
      decimals: Math.max(0, 2 - Math.floor(Math.log10(high))),
      scale: { low: signed ? -high : 0, high, colours: instead ? BARE : signed ? report.DIVERGING : RISING },
      shapes: model.drawn(parts).map((part) => ({
        part,
        points: model.moved(part, field, factor),
        values: model.values(part, field, component),
      })),
    };
  }

  const quantity = () => `${state.component === model.STRESS && state.field === "mean" ? "Mean build" : FIELDS[state.field]}, ${COMPONENTS[state.component]}`;
  const reading = (value) => `${state.signed && value > 0 ? "+" : ""}${written(value, state.decimals)} ${state.unit}`;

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
    const { samples, frame } = byId("view-caption").dataset;
    const estimate = samples && field === "spread" ? `, estimated from ${samples} samples` : "";
    const caption = `${quantity()}${frame && component !== model.STRESS ? `, in frame ${report.cut(frame)}` : ""}${estimate}. ${largest}${sides} ${shape}`;
    byId("view-caption").textContent = parts.length ? instead || caption : "No part is switched on.";
    byId("view-scale").hidden = Boolean(instead);
    controls.factor.value = factor ? `× ${factor.toLocaleString("en")}` : "off";
    controls.magnify.title = field === "spread" ? "Scatter has no shape. Choose the mean or the worst sample." : "";
    const [title, bar, ticks] = byId("view-scale").querySelectorAll("b, span, ol");
    title.textContent = state.unit;
    bar.style.background = `linear-gradient(to top, ${scale.colours})`;
    ticks.replaceChildren(
      ...[4, 3, 2, 1, 0].map((step) => element("li", {}, written(scale.low + (step * (scale.high - scale.low)) / 4, decimals))),
    );
  }

  // Leaves out the kinds of which there are too many, but for the picked tool and those to blame.
  function withoutCrowds(wanted) {
    const counts = Object.keys(signs).filter((kind) => kind !== "measure").map((kind) => [kind, wanted.filter((marker) => marker.kind === kind).length]);
    const crowds = new Map(counts.filter(([, count]) => model.hasManyParts && count > MOST_OF_KIND));
    const named = [...crowds].map(([kind, count]) => `${count.toLocaleString("en")} ${signs[kind].name.toLowerCase()}s`);
    byId("crowded").hidden = !crowds.size;
    byId("crowded").textContent = `${named.join(" and ")} are too many to draw. ${tree ? "Narrow to a subassembly, or choose" : "Choose"} a station.`;
    return wanted.filter((marker) => !crowds.has(marker.kind) || marker === pick.tool || marker.share >= 10 || marker.note);
  }

  function drawMarkers(resting = true) {
    if (!state) return;
    const { field, factor, parts, shapes } = state;
    const [kinds, station] = [ticked("kind"), controls.station.value];
    const isWanted = (marker) =>
      marker === pick.marker || (kinds.includes(marker.kind) && (marker.measures || !station || marker.station === station));
    const shownParts = new Set(parts);
    const isOnShownPart = (marker) => marker.parts.some((number) => shownParts.has(model.parts[number]));
    const shown = withoutCrowds(markers.all.filter((marker) => isWanted(marker) && isOnShownPart(marker)));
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

  // The shape to which a node of the joined surface belongs, and its row there.
  function shapeAt(row) {
    for (const shape of state.shapes) {
      if (row < shape.values.length) return [shape, row];
      row -= shape.values.length;
    }
    return [];
  }

  let pointedPart;

  function tellValue({ points: [point] }) {
    const [shape, pointNumber] = state && point.curveNumber === 0 ? shapeAt(point.pointNumber) : [];
    if (!shape || camera.isDragging() || !scene.holder.matches(":hover")) return;
    pointedPart = shape.part.name;
    const normal = model.vector(shape.part.normals, pointNumber).map((value) => written(value, 2));
    tell(
      ...(instead ? [] : [`${quantity()}: ${reading(shape.values[pointNumber])}`]),
      `${shape.part.name}, ${at(model.vector(shape.part.points, pointNumber))}`,
      ...(state.component === model.NORMAL ? [`Normal: ${normal.join("; ")}`] : []),
    );
  }

  // Shows some parts alone, and fits the camera to them.
  function focusOn(parts) {
    const chosen = new Set(parts);
    for (const box of partBoxes) {
      box.checked = chosen.has(model.parts[box.value]);
      box.parentElement.hidden = !box.checked;
    }
    model.focusOn(parts);
    state = undefined; // until the new parts are drawn
    camera.look(camera.view().toward);
    if (scene.holder.data) report.whenSeen(byId("view"), draw);
  }

  const stage = byId("stage");
  stage.addEventListener("pointermove", () => {
    const [x, y] = camera.pointer();
    const translate = `${x > stage.clientWidth / 2 ? "calc(-100% - 14px)" : "14px"} ${y > stage.clientHeight - 80 ? "calc(-100% - 14px)" : "14px"}`;
    Object.assign(byId("pointed").style, { left: `${x}px`, top: `${y}px`, translate });
  });
  stage.addEventListener("pointerleave", () => tell());
  form.addEventListener("change", ({ target }) => {
    // Stress belongs to a build, so of it and the scatter the earlier choice gives way.
    if (controls.field.value === "spread" && Number(controls.component.value) === model.STRESS) {
      if (target.name === "field") controls.component.value = model.TOTAL;
      else controls.field.value = "mean";
    }
    return ["kind", "station", "names"].includes(target.name) ? drawMarkers() : draw();
  });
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
    if (!state) return;
    scene.followCamera();
    drawMarkers(false);
    awaitRest();
  });
  onStart({
    ...{ model, camera, scene, markers, form, partBoxes, pick },
    ...{ draw, drawMarkers, focusOn, tell, at },
    shapes: () => state?.shapes ?? [],
    pointedPart: () => pointedPart,
    sayInstead: (words) => (instead = words),
  });
  draw().then(() => {
    scene.holder.on("plotly_hover", tellValue);
    scene.holder.on("plotly_unhover", () => {
      if (!camera.isDragging()) pointedPart = undefined;
      tell();
    });
    addEventListener("resize", () => {
      const { size, toward } = camera.view();
      if (!document.body.classList.contains("printing") && size[0] !== stage.clientWidth) camera.look(toward);
    });
  });
}
