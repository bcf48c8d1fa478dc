// The parts, and their fields. A list of vectors is flat: x, y and z of the first, then of the second.
const model = (() => {
  const unpack = (text, Type) => new Type(Uint8Array.from(atob(text), (sign) => sign.charCodeAt(0)).buffer);

  const decoded = (part, array) =>
    Object.fromEntries(
      Object.entries(part.fields).map(([key, field]) => [
        key,
        Float32Array.from(unpack(field[array], Int16Array), (count) => count * field.step),
      ]),
    );

  const parts = report.data.view.parts.map((part) => ({
    ...part,
    points: unpack(part.points, Float32Array),
    triangles: unpack(part.triangles, Uint32Array),
    outline: unpack(part.outline, Uint32Array),
    normals: Float32Array.from(unpack(part.normals, Int8Array), (hundredths) => hundredths / 100),
    vectors: decoded(part, "steps"),
    alongNormal: decoded(part, "normal_steps"),
  }));

  const AXES = [0, 1, 2];
  const vector = (list, row) => AXES.map((axis) => list[3 * row + axis]);
  const column = (list, axis) => list.filter((_, place) => place % 3 === axis);
  const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

  // The least and the greatest distance of any node along `direction`.
  function span(direction) {
    let [low, high] = [Infinity, -Infinity];
    for (const { points } of parts) {
      for (let row = 0; row < points.length / 3; row++) {
        const along = dot(vector(points, row), direction);
        [low, high] = [Math.min(low, along), Math.max(high, along)];
      }
    }
    return [low, high];
  }

  const box = AXES.map((axis) => span(AXES.map((other) => Number(other === axis))));

  const [TOTAL, NORMAL] = [3, 4]; // the components after x, y and z

  function values(part, field, component) {
    if (component === NORMAL) return part.alongNormal[field];
    const vectors = part.vectors[field];
    if (component < TOTAL) return column(vectors, component);
    return column(vectors, 0).map((_, row) => Math.hypot(...vector(vectors, row)));
  }

  return {
    ...{ AXES, TOTAL, NORMAL },
    parts,
    centre: box.map(([low, high]) => (low + high) / 2),
    size: Math.hypot(...box.map(([low, high]) => high - low)),
    vector,
    column,
    dot,
    span,
    values,
    // The value furthest from zero, with its sign.
    peak: (chosen, field, component) =>
      chosen.map((part) => part.fields[field].peaks[component]).reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a), 0),
    moved: (part, field, factor) => part.points.map((value, place) => value + factor * part.vectors[field][place]),
  };
})();
