// The surfaces and their outlines, drawn by Plotly.
const scene = (() => {
  const { AXES } = model;
  const holder = document.getElementById("scene");
  const REACH = model.size; // of the axes from the centre; Plotly cuts off what lies beyond
  const named = ([x, y, z]) => ({ x, y, z });

  // One trace for all the parts: Plotly takes long over each.
  function surface(shapes, scale) {
    const joined = (Type, lists) => {
      const all = new Type(lists.reduce((sum, list) => sum + list.length, 0));
      lists.reduce((start, list) => (all.set(list, start), start + list.length), 0);
      return all;
    };
    let count = 0;
    const triangles = shapes.map((shape) => {
      const first = count;
      count += shape.values.length;
      return new Uint32Array(shape.part.triangles).map((node) => first + node);
    });
    const columns = (list) => AXES.map((axis) => model.column(list, axis));
    const [x, y, z] = columns(joined(Float32Array, shapes.map((shape) => shape.points)));
    const [i, j, k] = columns(joined(Uint32Array, triangles));
    const values = joined(Float32Array, shapes.map((shape) => shape.values));
    return {
      type: "mesh3d",
      ...{ x, y, z, i, j, k },
      intensity: values,
      cmin: scale.low,
      cmax: scale.high,
      colorscale: scale.colours.map((colour, place) => [place / (scale.colours.length - 1), colour]),
      showscale: false,
      // Flat, since a deck's normals may point either way; and mostly ambient, so that shade is not read as a value.
      flatshading: true,
      lighting: { ambient: 0.68, diffuse: 0.35, specular: 0, fresnel: 0, facenormalsepsilon: 0 },
      lightposition: { x: 0, y: 0, z: -1e5 }, // behind the eye
      hoverinfo: "none",
    };
  }

  function outline(shapes, pointsOf, line) {
    const [x, y, z] = AXES.map((axis) => {
      const values = [];
      for (const shape of shapes) {
        const [points, ends] = [pointsOf(shape), shape.part.outline];
        for (let end = 0; end < ends.length; end += 2) values.push(points[3 * ends[end] + axis], points[3 * ends[end + 1] + axis], null);
      }
      return values;
    });
    return { type: "scatter3d", mode: "lines", x, y, z, line, hoverinfo: "skip" };
  }

  // In Plotly's units the picture is 2 high, and the axes are as long as `aspectratio` says.
  function layout() {
    const { size, zoom, pivot, toward } = camera.view();
    const units = (2 * zoom) / size[1];
    const centre = pivot.map((value, n) => units * (value - model.centre[n]));
    const axis = (n) => ({ visible: false, showspikes: false, range: [model.centre[n] - REACH, model.centre[n] + REACH] });
    return {
      width: size[0],
      height: size[1],
      margin: { l: 0, r: 0, t: 0, b: 0 },
      showlegend: false,
      scene: {
        ...{ xaxis: axis(0), yaxis: axis(1), zaxis: axis(2) },
        aspectmode: "manual",
        aspectratio: named(AXES.map(() => 2 * REACH * units)),
        camera: {
          // From so far away that no zoom brings a part behind the eye.
          eye: named(centre.map((value, n) => value + 400 * toward[n])),
          center: named(centre),
          up: named([0, 0, 1]),
          projection: { type: "orthographic" },
        },
        dragmode: false,
      },
    };
  }

  // A shape is a part with its moved points and its values. They make up the first trace, in their order.
  function draw(shapes, scale, deformed) {
    const traces = [
      ...(shapes.length ? [surface(shapes, scale)] : []),
      outline(shapes, (shape) => shape.points, { color: "#30363f", width: 2 }),
      outline(deformed ? shapes : [], (shape) => shape.part.points, { color: "#8791a0", width: 2 }),
    ];
    return Plotly.react(holder, traces, layout(), { displayModeBar: false, scrollZoom: false, typesetMath: false });
  }

  function followCamera() {
    const { width, height, scene: wanted } = layout();
    // It takes effect with the camera. As a change of its own, it would have every surface built again.
    holder.layout.scene.aspectratio = wanted.aspectratio;
    const resized = width !== holder.layout.width || height !== holder.layout.height;
    Plotly.relayout(holder, { "scene.camera": wanted.camera, ...(resized && { width, height }) });
  }

  return { holder, draw, followCamera };
})();
