// The parts, and their fields. A list of vectors is flat: x, y and z of the first, then of the second.
const model = (() => {
  const { unpack } = report;

  const byField = (part, find) => Object.fromEntries(Object.entries(part.fields).map(([key, field]) => [key, find(field, key)]));
  const decoded = (part, array) => byField(part, (field) => new Float32Array(unpack(field[array])).map((count) => count * field.step));

  const parts = report.data.view.parts.map((part) => ({
    ...part,
    points: new Float32Array(unpack(part.points)).map((count, place) => part.origin[place % 3] + count * part.step[place % 3]),
    triangles: unpack(part.triangles),
    outline: unpack(part.outline),
    normals: new Float32Array(unpack(part.normals)).map((hundredths) => hundredths / 100),
  }));

  const taken = (list, nodes, width) =>
    new Float32Array(width * nodes.length).map((_, place) => list[width * nodes[Math.floor(place / width)] + (place % width)]);

  // The same part on fewer of its nodes.
  function overviewOf(part) {
    const nodes = unpack(part.overview.nodes);
    return {
      nodes,
      name: part.name,
      points: taken(part.points, nodes, 3),
      triangles: unpack(part.overview.triangles),
      outline: unpack(part.overview.outline),
      normals: taken(part.normals, nodes, 3),
    };
  }

  function setFields(part, fields) {
    part.fields = fields;
    part.vectors = decoded(part, "steps");
    part.alongNormal = decoded(part, "normal_steps");
    part.stresses = byField(part, ({ stress }) => stress && new Float32Array(unpack(stress.steps)).map((count) => count * stress.step));
    for (const [name, width] of part.overview ? [["vectors", 3], ["alongNormal", 1], ["stresses", 1]] : []) {
      part.overview[name] = byField(part, (_, key) => part[name][key] && taken(part[name][key], part.overview.nodes, width));
    }
  }

  for (const part of parts) {
    part.overview &&= overviewOf(part);
    setFields(part, part.fields);
  }

  // The parts as they are drawn together.
  function drawn(chosen) {
    const triangles = chosen.reduce((sum, part) => sum + part.triangles.length / 3, 0);
    return chosen.map((part) => (triangles > report.data.view.most_triangles && part.overview) || part);
  }

  let focus = parts; // those of the current subassembly, to which the camera is fitted

  const AXES = [0, 1, 2];
  const vector = (list, row) => AXES.map((axis) => list[3 * row + axis]);
  const column = (list, axis) => new list.constructor(list.length / 3).map((_, row) => list[3 * row + axis]);
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

  // The least and the greatest distance of any node in focus along `direction`.
  function span(direction) {
    let [low, high] = [Infinity, -Infinity];
    for (const { points } of focus) {
      for (let x = 0; x < points.length; x += 3) {
        const along = points[x] * direction[0] + points[x + 1] * direction[1] + points[x + 2] * direction[2];
        low = Math.min(low, along);
        high = Math.max(high, along);
      }
    }
    return [low, high];
  }

  const bounds = () => AXES.map((axis) => span(AXES.map((other) => (other === axis ? 1 : 0))));
  const diagonal = (ranges) => Math.hypot(...ranges.map(([low, high]) => high - low));
  const box = bounds();
  let focusSize = diagonal(box);

  function focusOn(chosen) {
    focus = chosen;
    focusSize = diagonal(bounds());
  }

  const [TOTAL, NORMAL, STRESS] = [3, 4, 5]; // the components after x, y and z

  function values(part, field, component) {
    if (component === NORMAL) return part.alongNormal[field];
    if (component === STRESS) return part.stresses[field] ?? new Float32Array(part.points.length / 3); // a rigid part has none
    const vectors = part.vectors[field];
    if (component < TOTAL) return column(vectors, component);
    return column(vectors, 0).map((_, row) => Math.hypot(...vector(vectors, row)));
  }

  const peakOf = (field, component) => (component === STRESS ? (field.stress?.peak ?? 0) : field.peaks[component]);

  return {
    ...{ AXES, TOTAL, NORMAL, STRESS },
    parts,
    hasManyParts: report.data.view.has_many_parts,
    centre: box.map(([low, high]) => (low + high) / 2),
    size: diagonal(box),
    focus: () => focus,
    focusSize: () => focusSize,
    focusOn,
    setFields,
    drawn,
    vector,
    column,
    dot,
    span,
    values,
    // The value furthest from zero, with its sign.
    peak: (chosen, field, component) =>
      chosen.map((part) => peakOf(part.fields[field], component)).reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a), 0),
    moved: (part, field, factor) => part.points.map((value, place) => value + factor * part.vectors[field][place]),
  };
})();
