// A parallel projection with z upward, and the mouse and keys that move it. Surfaces and markers both follow it.
const camera = (() => {
  const { AXES, dot } = model;
  const stage = document.getElementById("stage");
  const STEEPEST = Math.PI / 2 - 1e-3; // straight along z, no direction would be to the right
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

  let azimuth, elevation; // of the eye
  let pivot; // the point in the middle of the picture
  let zoom, fitted; // pixels to the mm: now, and when all parts fit
  let size;
  let onMove = () => {};

  // To the right, upward, and toward the eye.
  function frame() {
    const [cos, sin, level, rise] = [Math.cos(azimuth), Math.sin(azimuth), Math.cos(elevation), Math.sin(elevation)];
    return [[-sin, cos, 0], [-rise * cos, -rise * sin, level], [level * cos, level * sin, rise]];
  }

  // `place` gives a point's pixels from the top left, and its mm toward the eye; `turn` does so for a direction.
  // `pointAt` undoes `place`.
  function view() {
    const [right, up, toward] = frame();
    const [left, top] = [size[0] / 2 - zoom * dot(pivot, right), size[1] / 2 + zoom * dot(pivot, up)];
    return {
      ...{ size, zoom, pivot, toward },
      turn: (direction) => [dot(direction, right), -dot(direction, up)],
      place: (point) => [left + zoom * dot(point, right), top - zoom * dot(point, up), dot(point, toward)],
      pointAt: ([x, y, depth]) => AXES.map((n) => ((x - left) * right[n] + (top - y) * up[n]) / zoom + depth * toward[n]),
    };
  }

  // Moves the picture by so many pixels.
  function shift(x, y) {
    const [right, up] = frame();
    pivot = pivot.map((value, n) => value - (x * right[n] - y * up[n]) / zoom);
  }

  // Fits the parts in focus into the picture, clear of the colour scale.
  function look([x, y, z]) {
    size = [stage.clientWidth, stage.clientHeight];
    [azimuth, elevation] = [Math.atan2(x || y ? y : -1, x), clamp(Math.atan2(z, Math.hypot(x, y)), -STEEPEST, STEEPEST)];
    const axes = frame();
    const spans = axes.map(model.span);
    const room = [Math.max(size[0] - 170, 100), size[1] - 120];
    zoom = fitted = Math.min(...room.map((pixels, n) => pixels / Math.max(spans[n][1] - spans[n][0], model.focusSize() / 20)));
    pivot = AXES.map((n) => dot(axes.map((axis) => axis[n]), spans.map(([low, high]) => (low + high) / 2)));
    shift(-30, 0);
    onMove();
  }

  function turn(x, y) {
    [azimuth, elevation] = [azimuth - x / 150, clamp(elevation + y / 150, -STEEPEST, STEEPEST)];
  }

  // By `steps` of the wheel, about the pixel that lies (x, y) from the middle.
  function zoomBy(steps, [x, y] = [0, 0]) {
    shift(-x, -y);
    zoom = clamp(zoom * Math.exp(steps / 5), fitted / 4, 50 * fitted);
    shift(x, y);
    onMove();
  }

  function bringIntoSight(point) {
    const pixel = view().place(point);
    if (size.every((length, n) => pixel[n] > 20 && pixel[n] < length - 20)) return;
    pivot = [...point];
    onMove();
  }

  const ARROWS = { ArrowLeft: [-20, 0], ArrowRight: [20, 0], ArrowUp: [0, -20], ArrowDown: [0, 20] }; // as a drag, in pixels
  const ZOOMS = { "+": 1, "=": 1, "-": -1 };

  stage.addEventListener("keydown", (event) => {
    const { key } = event;
    if (event.ctrlKey || event.altKey || event.metaKey) return; // those are the browser's
    if (key in ARROWS) {
      (event.shiftKey ? shift : turn)(...ARROWS[key]);
      onMove();
    } else if (key in ZOOMS) zoomBy(ZOOMS[key]);
    else if (key === "Home") look(report.data.view.eye);
    else return;
    event.preventDefault();
  });

  let pointer = [0, 0];
  let dragging = null; // "turn" or "shift"
  let held = false;

  function follow({ clientX, clientY }) {
    const [before, box] = [pointer, stage.getBoundingClientRect()];
    pointer = [clientX - box.left, clientY - box.top];
    return pointer.map((value, n) => value - before[n]);
  }

  stage.addEventListener("pointerdown", (event) => {
    follow(event);
    held = true;
    dragging = event.button || event.ctrlKey || event.shiftKey ? "shift" : "turn";
  });
  addEventListener("pointermove", (event) => {
    const [x, y] = follow(event);
    if (!dragging) return;
    (dragging === "shift" ? shift : turn)(x, y);
    onMove();
  }, { capture: true });
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (dragging = null));
  stage.addEventListener("pointerleave", () => (held = false));
  stage.addEventListener("contextmenu", (event) => event.preventDefault());

  // The wheel scrolls the page until the reader takes hold of the view. Then it zooms about the pointer.
  function wheel(event) {
    event.stopPropagation();
    if (!held && !event.ctrlKey) return;
    event.preventDefault();
    follow(event);
    const steps = -clamp(event.deltaMode ? 40 * event.deltaY : event.deltaY, -100, 100) / 100;
    zoomBy(steps, pointer.map((value, n) => value - size[n] / 2));
  }
  stage.addEventListener("wheel", wheel, { capture: true, passive: false });

  look(report.data.view.eye);
  return {
    ...{ view, look, zoomBy, bringIntoSight },
    pointer: () => pointer,
    isDragging: () => Boolean(dragging),
    whenMoved: (listener) => (onMove = listener),
  };
})();
