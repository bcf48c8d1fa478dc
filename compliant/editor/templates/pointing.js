// The 3D view in the editor: its markers and its field, and the clicks and drags that change the case.
function followEdits(view) {
  const { model, camera, markers, pick, form } = view;
  const { signs } = report.data.view;
  const [stage, tools] = [byId("stage"), byId("tools")];
  const SNAP = 8; // pixels to an edge, or to the rim of a hole
  const STILL = 4; // pixels that the pointer may move in a click
  const aim = stage.appendChild(report.element("div", { id: "aim", hidden: true }));
  form.append(report.element("input", { type: "checkbox", name: "kind", value: "fault", checked: true, hidden: true }));
  const tool = () => tools.elements.tool.value;
  const snaps = (kind) => tools.elements.snap.checked && ["locator", "measure"].includes(signs[kind].kind);

  // The pixels of the drawn nodes, until the camera moves.
  const projected = new WeakMap();
  function pixelsOf(shape, { place, pivot, zoom, toward, size }) {
    const key = `${[pivot, zoom, toward, size]}`;
    if (projected.get(shape.part)?.key !== key) {
      projected.set(shape.part, { key, pixels: Array.from({ length: shape.points.length / 3 }, (_, row) => place(model.vector(shape.points, row))) });
    }
    return projected.get(shape.part).pixels;
  }

  // The nearest part under a pixel, with the pixel's depth toward the eye.
  function under([x, y], seen) {
    let nearest;
    for (const shape of view.shapes()) {
      const [pixels, { triangles, name }] = [pixelsOf(shape, seen), shape.part];
      for (let first = 0; first < triangles.length; first += 3) {
        const [a, b, c] = [pixels[triangles[first]], pixels[triangles[first + 1]], pixels[triangles[first + 2]]];
        if (x < Math.min(a[0], b[0], c[0]) || x > Math.max(a[0], b[0], c[0])) continue;
        const depth = markers.depth([x, y], a, b, c);
        if (depth > (nearest?.pixel[2] ?? -Infinity)) nearest = { part: name, pixel: [x, y, depth] };
      }
    }
    return nearest;
  }

  function holeAt([x, y], seen, cover) {
    const names = new Set(view.shapes().map((shape) => shape.part.name));
    const holes = model.parts.filter((part) => names.has(part.name)).flatMap((part) => part.holes.map((hole) => ({ ...hole, part: part.name, pixel: seen.place(hole.centre) })));
    const isMeant = ({ pixel, width }) =>
      Math.hypot(pixel[0] - x, pixel[1] - y) < (seen.zoom * width) / 2 + SNAP / 2 && !(cover?.pixel[2] > pixel[2] + width + SNAP / seen.zoom);
    return holes.filter(isMeant).sort((a, b) => b.pixel[2] - a.pixel[2])[0];
  }

  // What the pointer points at, as the server takes it, and its pixel. Beside an edge, that edge is meant.
  function target(kind) {
    const [seen, [x, y]] = [camera.view(), camera.pointer()];
    let hit = under([x, y], seen);
    const hole = snaps(kind) && holeAt([x, y], seen, hit);
    if (hole) return { pixel: hole.pixel, pointed: { part: hole.part, at: hole.centre, hole: true } };
    for (let step = 0; snaps(kind) && !hit && step < 16; step++) {
      const [radius, angle] = [step < 8 ? SNAP / 2 : SNAP, (step * Math.PI) / 4];
      hit = under([x + radius * Math.cos(angle), y + radius * Math.sin(angle)], seen);
    }
    if (!hit) return undefined;
    const pointed = { part: hit.part, at: seen.pointAt([x, y, hit.pixel[2]]), toward: seen.toward, reach: snaps(kind) ? SNAP / seen.zoom : 0 };
    return { pixel: hit.pixel, pointed };
  }

  function showAim(aimed) {
    aim.hidden = !aimed;
    aim.classList.toggle("hole", Boolean(aimed?.pointed.hole));
    if (aimed) Object.assign(aim.style, { left: `${aimed.pixel[0]}px`, top: `${aimed.pixel[1]}px` });
  }

  function add(pointed) {
    const request = { action: "add", kind: tool(), station: entries.station()[0], pointed };
    entries.apply(() => link.act(request, ({ select }) => void (select && entries.selectNext(select))));
  }

  function drop({ address, kind }, revision) {
    const aimed = target(kind);
    if (!aimed) return link.tell("Drop it on a part.", { isRefusal: true });
    const request = { action: "move", address, station: entries.station()[0], pointed: aimed.pointed };
    entries.apply((wasSent) =>
      link.act(() => ({ ...request, revision: wasSent ? link.state().revision : revision }), () => void entries.selectNext(address)),
    );
  }

  let press; // where a button went down, and on which marker
  const hasMoved = () => (press.moved ||= Math.hypot(...camera.pointer().map((value, n) => value - press.at[n])) > STILL);

  markers.whenBuilt((marker) => {
    const words = [`${signs[marker.kind].name} ${marker.name}`, view.at(marker.at)];
    marker.group.dataset.name = marker.name;
    marker.group.addEventListener("pointermove", () => view.tell(...words));
    marker.group.addEventListener("pointerleave", () => view.tell());
    marker.group.addEventListener("pointerdown", (event) => {
      if (event.button || marker.kind === "fault") return;
      event.stopPropagation(); // or the camera would turn
      press = { at: camera.pointer(), marker, revision: link.state().revision };
    });
  });
  stage.addEventListener("pointerdown", (event) => {
    if (!event.button && !event.target.closest("button")) press = { at: camera.pointer() };
  });
  addEventListener("pointermove", () => {
    const isDragged = press && hasMoved() && press.marker?.address;
    showAim(isDragged ? target(press.marker.kind) : tool() && !press && stage.matches(":hover") ? target(tool()) : undefined);
  });
  addEventListener("pointerup", () => {
    if (!press) return;
    const [{ marker, revision }, moved] = [press, hasMoved()];
    press = undefined;
    showAim();
    if (marker && !marker.address) link.tell(`${marker.name} comes from a deck or a seam. Change it there.`);
    else if (marker) moved ? drop(marker, revision) : entries.select(marker.address);
    else if (!moved && !tool()) entries.select(undefined);
    else if (!moved && target(tool())) add(target(tool()).pointed);
  });
  addEventListener("pointercancel", () => (press = undefined));

  function showTool() {
    stage.classList.toggle("adding", Boolean(tool()));
    byId("typed").hidden = !tool();
    if (tool()) form.querySelector(`[name="kind"][value="${tool()}"]`).checked = true;
    showAim();
  }
  tools.addEventListener("change", showTool);
  tools.addEventListener("submit", (event) => {
    event.preventDefault();
    if (tool()) add(tools.elements.at.value);
  });
  addEventListener("keydown", ({ key }) => {
    if (key !== "Escape") return;
    press = undefined;
    tools.elements.tool[0].checked = true;
    showTool();
  });

  let marked = []; // the state and the station whose markers are drawn
  function showStation() {
    const [[name, names], state] = [entries.station(), link.state()];
    if (marked[0] !== state || marked[1] !== name) {
      const isHere = (marker) => (marker.measures ? marker.parts.every((part) => names.includes(model.parts[part].name)) : marker.station === name);
      markers.replace(state.markers.filter(isHere));
      marked = [state, name];
    }
    const parts = model.parts.filter((part) => names.includes(part.name));
    form.elements.station.replaceChildren(new Option(name, name));
    const marker = markers.all.find((marker) => marker.address && entries.keyOf(marker.address) === entries.selected());
    const isMeasure = marker?.kind === "measure";
    Object.assign(pick, { tool: isMeasure ? undefined : marker, marker: isMeasure ? marker : undefined, name: marker?.name, direction: marker?.direction });
    const kinds = new Set(markers.all.map((marker) => marker.kind));
    for (const box of form.querySelectorAll('label [name="kind"]')) box.parentElement.hidden = !kinds.has(box.value);
    const namesOf = (list) => JSON.stringify(list.map((part) => part.name));
    if (parts.length && namesOf(parts) !== namesOf(model.focus())) view.focusOn(parts);
    else view.drawMarkers();
  }

  // While a change is simulated the earlier field stays, paler. It goes where no new one will come.
  let fieldOf = "none yet"; // the run whose field is drawn
  async function showField({ now, stage: step }) {
    const isComing = !now && ["checking", "simulating"].includes(step);
    stage.classList.toggle("outdated", isComing && typeof fieldOf === "number");
    const wanted = now ? now.run : isComing ? fieldOf : "none";
    if (wanted === fieldOf) return;
    fieldOf = wanted;
    const field = now && (await link.call("/field"));
    for (const part of field ? model.parts : []) if (Object.hasOwn(field.parts, part.name)) model.setFields(part, { spread: field.parts[part.name] });
    Object.assign(byId("view-caption").dataset, { samples: field?.samples ?? "", frame: field?.frame ?? "" });
    view.sayInstead(field ? "" : "There are no figures for the case as it stands.");
    await view.draw();
  }

  view.sayInstead("The figures are on their way.");
  link.onState(showField);
  entries.onShow(showStation);
}

if (report.data.view) startView(followEdits);
