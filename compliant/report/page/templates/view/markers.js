// Tools and measures, as SVG over the scene, with the symbols of the pictures.
const markers = (() => {
  const layer = document.getElementById("markers");
  const circle = (r) => `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;
  const { signs } = report.data.view;
  const polygon = (corners) => `M${corners.map((corner) => corner.map((value) => 6.3 * value)).join("L")}Z`;
  const SYMBOLS = {
    ...Object.fromEntries(Object.entries(signs).map(([kind, { outline }]) => [kind, outline.length ? polygon(outline) : circle(3)])),
    misses: "M0 -3.5L5 -8.5L8.5 -5L3.5 0L8.5 5L5 8.5L0 3.5L-5 8.5L-8.5 5L-3.5 0L-8.5 -5L-5 -8.5Z",
  };
  const skinDepth = () => Math.max(5, 0.005 * model.focusSize()); // mm; a weld lies between its sheets, and still counts as seen
  const ONE_PLACE = 10; // mm
  const OVERLAP = 12; // pixels
  const SCALE_WIDTH = 70; // pixels
  const CROWD = 150; // Of more markers they are drawn small, covered ones only if they matter, and few are named.
  const NAMED_IN_CROWD = 15;

  function add(parent, tag, attributes, words = "") {
    const node = document.createElementNS(layer.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = words;
    return parent.appendChild(node);
  }

  function symbol(parent, kind, scale = 1) {
    for (const role of ["rim", kind]) add(parent, "path", { d: SYMBOLS[kind], class: role, transform: `scale(${scale})` });
  }

  for (const key of document.querySelectorAll("[data-symbol]")) symbol(key, key.dataset.symbol);

  const triad = add(layer, "g", { class: "triad" });
  const all = report.data.view.markers.map((marker) => ({ ...marker }));
  const highlight = add(layer, "g", { id: "highlight" });
  const labels = add(layer, "g", { id: "labels" });
  let onBuild = () => {};

  // When it is first shown: most of a car body's welds never are. Measures stay on top of the tools.
  function build(marker) {
    marker.group = add(layer, "g", { class: "marker", "data-kind": marker.kind });
    layer.insertBefore(marker.group, (!marker.measures && layer.querySelector('[data-kind="measure"]')) || highlight);
    marker.leader = add(marker.group, "path", { class: "leader" });
    marker.strokes = add(marker.group, "path", { class: `strokes ${marker.kind}` });
    symbol(add(marker.group, "g", { class: "sign" }), marker.misses ? "misses" : marker.kind, marker.seam ? 0.7 : 1);
    onBuild(marker);
  }

  // Marks those that a triangle covers. The markers are sorted into columns of pixels, so that few are tried.
  function findCovered(shown, shapes, view) {
    const margin = skinDepth();
    const columns = Array.from({ length: Math.ceil(view.size[0]) }, () => []);
    for (const marker of shown) {
      marker.covered = false;
      columns[Math.floor(marker.pixel[0])]?.push(marker);
    }
    for (const { part, points } of shapes) {
      const pixels = Array.from({ length: points.length / 3 }, (_, row) => view.place(model.vector(points, row)));
      for (let first = 0; first < part.triangles.length; first += 3) {
        const [a, b, c] = [0, 1, 2].map((corner) => pixels[part.triangles[first + corner]]);
        const last = Math.min(Math.max(a[0], b[0], c[0]), columns.length - 1);
        for (let column = Math.max(0, Math.floor(Math.min(a[0], b[0], c[0]))); column <= last; column++) {
          for (const marker of columns[column]) marker.covered ||= depth(marker.pixel, a, b, c) > marker.pixel[2] + margin;
        }
      }
    }
  }

  // Of the triangle at the pixel; NaN beside it.
  function depth([x, y], a, b, c) {
    const area = (p, q) => (p[0] - x) * (q[1] - y) - (q[0] - x) * (p[1] - y);
    const areas = [area(b, c), area(c, a), area(a, b)];
    const shares = areas.map((piece) => piece / (areas[0] + areas[1] + areas[2]));
    return shares.every((share) => share >= 0) ? model.dot(shares, [a[2], b[2], c[2]]) : NaN;
  }

  // Sets each marker's `spot`, the pixel at which it is drawn. Of those at one place the first keeps it, and the
  // others stand in rings around it. Measures go first; the dots of a seam may crowd each other.
  function fanOut(shown) {
    const cells = new Map();
    const cell = ([x, y], across = 0, down = 0) => `${Math.floor(x / OVERLAP) + across} ${Math.floor(y / OVERLAP) + down}`;
    const apart = (a, b) => Math.hypot(...a.map((value, n) => value - b[n]));
    const isDot = (marker) => marker.seam || marker.kind === "seam-weld";
    const hides = (first, marker) =>
      !(isDot(first) && isDot(marker)) && apart(first.at, marker.at) < ONE_PLACE && apart(first.spot, marker.spot) < OVERLAP;
    const rank = (marker) => (marker.measures ? 0 : marker.kind === "seam-weld" ? 2 : 1);
    for (const marker of [...shown].sort((a, b) => rank(a) - rank(b))) {
      marker.spot = marker.pixel.slice(0, 2);
      marker.followers = 0;
      const near = [-1, 0, 1].flatMap((across) => [-1, 0, 1].flatMap((down) => cells.get(cell(marker.spot, across, down)) ?? []));
      const first = marker.kind !== "seam-weld" && near.find((other) => hides(other, marker));
      if (first) {
        const count = first.followers++;
        const [radius, angle] = [24 + 18 * Math.floor(count / 6), 2.6 - (count * Math.PI) / 3];
        marker.spot = [first.spot[0] + radius * Math.cos(angle), first.spot[1] + radius * Math.sin(angle)];
      } else {
        cells.set(cell(marker.spot), [...(cells.get(cell(marker.spot)) ?? []), marker]);
      }
    }
  }

  // `causes` are [name, share], with a tool named as among the sources.
  function blame(causes) {
    const shares = new Map(causes);
    for (const marker of all) marker.share = shares.get(`${marker.station}/${signs[marker.kind].kind} ${marker.name}`);
  }

  // A seam is named at its middle, since its ends meet other seams.
  const middles = new Set(
    [...new Set(all.filter((marker) => marker.seam).map((marker) => marker.name))].map((name) => {
      const points = all.filter((marker) => marker.seam && marker.name === name);
      const first = (marker) => Math.min(...marker.measures.map((entry) => entry.number));
      points.sort((a, b) => first(a) - first(b));
      return points[Math.floor(points.length / 2)];
    }),
  );
  const isNamed = (marker) => !marker.seam || middles.has(marker);

  // As many as find room: the tools with a note, the picks, the tools to blame, the measures from the worst on, then the other tools.
  function label(shown, pick, namesTools, isCrowd) {
    const taken = [];
    const write = ({ spot: [x, y] }, words, role, distance = 10, arrows = []) => {
      const length = (role.startsWith("picked") ? 10 : 7.5) * words.length;
      const spots = [x + distance, x - distance - length].flatMap((left) => [[left, y - distance + 2], [left, y + distance + 9]]);
      // Away from an arrow.
      const [across, down] = arrows.length ? camera.view().turn(arrows[0]) : [0, 0];
      const along = ([left, foot]) => Math.sign(left - x) * across + Math.sign(foot - y) * down;
      spots.sort((a, b) => along(a) - along(b));
      const inside = spots.filter(([left]) => left > 0 && left + length < layer.clientWidth - (arrows.length ? SCALE_WIDTH : 0));
      const isFree = ([left, foot]) => taken.every(([l, f, r]) => Math.abs(foot - f) > 15 || left > r || left + length < l);
      const [left, foot] = inside.find(isFree) ?? (role.startsWith("picked") ? spots[0] : []);
      if (left === undefined) return;
      taken.push([left, foot, left + length]);
      const anchor = left > x ? { x: left } : { x: left + length, "text-anchor": "end" };
      add(labels, "text", { ...anchor, y: foot, class: role }, words);
    };
    labels.replaceChildren();
    const measures = shown.filter((marker) => marker.measures);
    const tools = shown.filter((marker) => !marker.measures && !marker.note && marker !== pick.tool);
    for (const { spot: [x, y] } of namesTools ? shown : measures) taken.push([x - 6, y + 5, x + 6]);
    for (const tool of shown.filter((marker) => marker.note)) write(tool, `${report.cut(tool.name, 24)}: ${tool.note}`, "picked-tool", 17, tool.arrows);
    if (shown.includes(pick.marker)) write(pick.marker, report.cut(pick.name), "picked", 17);
    if (shown.includes(pick.tool) && !pick.tool.note) write(pick.tool, report.cut(pick.tool.name), "picked-tool", 17);
    const blamed = tools.filter((tool) => tool.share >= 10).sort((a, b) => b.share - a.share);
    for (const tool of blamed) write(tool, `${report.cut(tool.name, 24)} ${tool.share.toFixed(0)}%`, "blamed", 12);
    const named = measures.filter((marker) => marker !== pick.marker && isNamed(marker));
    for (const marker of isCrowd ? named.slice(0, NAMED_IN_CROWD) : named) write(marker, report.cut(marker.name, 24), "", 12);
    for (const tool of namesTools ? tools : []) {
      if (!blamed.includes(tool) && tool.kind !== "seam-weld") write(tool, report.cut(tool.name, 24), "tool", 10);
    }
  }

  const stroke = (view, length) => (direction) => `M0 0l${view.turn(direction).map((value) => length * value)}`;

  function arrow(view, length, direction) {
    const [x, y] = view.turn(direction);
    const tip = `${length * x} ${length * y}`;
    return `M0 0L${tip}m${5 * y - 9 * x} ${-5 * x - 9 * y}L${tip}l${-5 * y - 9 * x} ${5 * x - 9 * y}`;
  }

  // `chosen` have their `position` set. `pick` is the picked measure's marker, name and direction, and
  // the picked tool. What is covered is found anew only if `shapes` are given.
  function draw(chosen, pick, namesTools, shapes) {
    const view = camera.view();
    for (const marker of chosen) marker.pixel = view.place(marker.position);
    if (shapes) findCovered(chosen, shapes, view);
    const isInSight = ({ pixel }) => view.size.every((length, n) => pixel[n] > 0 && pixel[n] < length);
    const isCrowd = model.hasManyParts && chosen.filter(isInSight).length > CROWD;
    const worst = chosen.filter((marker) => marker.misses).slice(0, NAMED_IN_CROWD);
    const isSingledOut = (marker) => [pick.marker, pick.tool, ...worst].includes(marker) || marker.share >= 10 || marker.note;
    const shown = isCrowd ? chosen.filter((marker) => !marker.covered || isSingledOut(marker)) : chosen;
    const wanted = new Set(shown);
    layer.classList.toggle("crowd", isCrowd);
    for (const marker of shown) if (!marker.group) build(marker);
    for (const marker of all) if (marker.group) marker.group.style.display = wanted.has(marker) ? "" : "none";
    fanOut(shown);
    for (const { kind, group, leader, strokes, directions, pixel, spot, covered } of shown) {
      group.setAttribute("transform", `translate(${spot})`);
      leader.setAttribute("d", `M0 0L${pixel[0] - spot[0]} ${pixel[1] - spot[1]}`);
      group.classList.toggle("covered", Boolean(covered));
      const pushes = kind === "pad" || kind === "load";
      strokes.setAttribute("d", directions.map(pushes ? (direction) => arrow(view, 34, direction) : stroke(view, 20)).join(""));
    }
    highlight.replaceChildren();
    if (wanted.has(pick.marker)) {
      const reads = pick.direction ? arrow(view, 44, pick.direction) : "";
      for (const role of ["rim", "ring"]) add(highlight, "path", { d: circle(14) + reads, class: role, transform: `translate(${pick.marker.spot})` });
    }
    for (const { spot, arrows } of shown.filter((marker) => marker.note)) {
      const d = circle(11) + arrows.map((direction) => arrow(view, 64, direction)).join("");
      for (const role of ["rim", "tool noted"]) add(highlight, "path", { d, class: role, transform: `translate(${spot})` });
    }
    if (wanted.has(pick.tool)) {
      for (const role of ["rim", "tool"]) add(highlight, "path", { d: circle(14), class: role, transform: `translate(${pick.tool.spot})` });
    }
    label(shown, pick, namesTools, isCrowd);
    triad.replaceChildren();
    triad.setAttribute("transform", `translate(48 ${view.size[1] - 48})`);
    for (const axis of model.AXES) {
      const direction = model.AXES.map((other) => (other === axis ? 1 : 0));
      const [x, y] = view.turn(direction);
      add(triad, "path", { d: stroke(view, 28)(direction) });
      if (Math.hypot(x, y) > 0.2) add(triad, "text", { x: 38 * x, y: 38 * y + 4 }, "xyz"[axis]);
    }
  }

  function replace(others) {
    for (const marker of all.splice(0)) marker.group?.remove();
    for (const marker of others) all.push({ ...marker });
  }

  return { all, blame, draw, replace, depth, whenBuilt: (listener) => (onBuild = listener) };
})();
