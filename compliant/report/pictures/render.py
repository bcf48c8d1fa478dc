"""The child process: renders the pictures of a job with pyvista, to 0.png, 1.png and so on."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from PIL import Image, ImageColor
from vtkmodules.vtkFiltersCore import vtkAppendPolyData

from compliant.mesh import Array
from compliant.report.pictures.annotation import WIDTH, Shot, colour_map, compose
from compliant.report.pictures.camera import View, arrange, best_direction, close_up
from compliant.report.pictures.launch import OPENING
from compliant.report.pictures.pen import FINE
from compliant.report.pictures.spec import Body, Panel, Picture, read_job

_CELL_TYPES = {
    "triangle": pv.CellType.TRIANGLE,
    "quad": pv.CellType.QUAD,
    "tetra": pv.CellType.TETRA,
    "tetra10": pv.CellType.QUADRATIC_TETRA,
    "wedge": pv.CellType.WEDGE,
    "hexahedron": pv.CellType.HEXAHEDRON,
    "hexahedron20": pv.CellType.QUADRATIC_HEXAHEDRON,
}
_LAYERS = 8
_SKIN_DEEP = 5.0  # mm; a weld lies between its sheets, and still counts as seen


def main(job: Path) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a crash must not leave a core file
    (job / OPENING).touch()
    plotter = pv.Plotter(off_screen=True, window_size=[64, 64], lighting="none")
    # Near the eye, so that no face in view is dark; a little off it, so that folds differ.
    plotter.add_light(pv.Light(position=(0.1, 0.15, 1), light_type="camera light"))
    plotter.set_background("white")
    plotter.disable_anti_aliasing()
    plotter.enable_parallel_projection()
    plotter.add_mesh(pv.Plane(), color="black")
    plotter.show(auto_close=False)
    if plotter.screenshot().min() == 255:
        sys.exit("OpenGL draws nothing.")
    (job / OPENING).unlink()
    for number, picture in enumerate(read_job(job)):
        _picture(plotter, picture).save(job / "unfinished", "PNG")
        (job / "unfinished").replace(job / f"{number}.png")
    plotter.close()


def _picture(plotter: Any, picture: Picture) -> Image.Image:
    shapes = [_shape(body) for body in picture["bodies"]]
    skins = [shape.skin for shape in shapes]
    triangles = np.vstack([skin.points[skin.triangulate().regular_faces] for skin in skins])
    points = np.vstack(
        [*(skin.points for skin in skins), *(marks["positions"] for marks in picture["marks"])]
    )
    behind = [panel["from_behind"] for panel in picture["panels"]]
    views, columns = arrange(points, best_direction(triangles), behind, WIDTH)
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    shots = []
    for panel, view in zip(picture["panels"], views, strict=True):
        if panel.get("close_up"):
            view = close_up(view, skins[panel["only"]].points)
        _add_bodies(plotter, picture, panel, shapes)
        shots.append(_shoot(plotter, picture, view, size))
    return compose(picture, shots, columns)


@dataclass(frozen=True, eq=False)
class _Shape:
    """A body as VTK draws it."""

    skin: Any
    edges: Any
    nodes: Array  # the row of a panel's values for each point of the skin


def _shape(body: Body) -> _Shape:
    points = body["points"].astype(float)
    if "nodes" in body:
        skin, outline = pv.PolyData.from_regular_faces(points, body["cells"]["triangle"]), body["outline"]
        lines = np.column_stack([np.full(len(outline), 2), outline])
        return _Shape(skin, pv.PolyData(points, lines=lines) if len(lines) else pv.PolyData(), body["nodes"])
    grid = pv.UnstructuredGrid({_CELL_TYPES[kind]: nodes for kind, nodes in body["cells"].items()}, points)
    grid.point_data["node"] = np.arange(grid.n_points)
    skin = grid.extract_surface()
    edges = skin.extract_feature_edges(feature_angle=50, manifold_edges=False, clear_data=True)
    return _Shape(skin, edges, skin.point_data["node"])


def _joined(pieces: list[Any]) -> Any:
    """Some surfaces joined into one, with the points of each after those of the one before."""
    joiner = vtkAppendPolyData()
    for piece in pieces:
        joiner.AddInputData(piece)
    joiner.Update()
    return pv.wrap(joiner.GetOutput())


def _add_bodies(plotter: Any, picture: Picture, panel: Panel, shapes: list[_Shape]) -> None:
    """Put a panel's bodies into the plotter.

    Bodies share an actor for each layer: hundreds of actors would take seconds to set up.
    """
    plotter.clear_actors()
    shown = [panel["only"]] if "only" in panel else list(range(len(shapes)))
    for layer in sorted({number % _LAYERS for number in shown}):
        numbers = [number for number in shown if number % _LAYERS == layer]
        paint: dict[str, Any]
        if "values" in panel:
            scale = picture["scale"]
            # Mostly ambient light on a field, so that shading does not pass for another value.
            paint = {
                "scalars": np.concatenate([panel["values"][n][shapes[n].nodes] for n in numbers]),
                "cmap": colour_map(scale),
                "clim": (scale["low"], scale["high"]),
                "ambient": 0.7,
                "diffuse": 0.32,
            }
        else:
            colours = np.array([ImageColor.getrgb(picture["bodies"][n]["colour"]) for n in numbers], np.uint8)
            at_points = colours.repeat([len(shapes[n].nodes) for n in numbers], axis=0)
            paint = {"scalars": at_points, "rgb": True, "ambient": 0.6, "diffuse": 0.44}
        skin = _joined([shapes[number].skin for number in numbers])
        actor = plotter.add_mesh(skin, render=False, show_scalar_bar=False, **paint)
        # Parts that are meshed on one shared face would otherwise show through each other in stripes.
        actor.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        actor.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(0, -4 * layer)
    if (edges := _joined([shapes[number].edges for number in shown])).n_cells:
        lines = plotter.add_mesh(edges, color="#30363f", line_width=FINE, lighting=False, render=False)
        lines.mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -4 * (_LAYERS + 1))


def _shoot(plotter: Any, picture: Picture, view: View, size: float) -> Shot:
    plotter.window_size = [FINE * length for length in view.size]
    camera = plotter.camera
    camera.focal_point, camera.position = view.centre, view.centre + 2 * size * view.axes[2]
    camera.up, camera.parallel_scale = view.axes[1], view.size[1] / view.zoom / 2
    camera.clipping_range = (size, 3 * size)
    plotter.render()
    image = Image.fromarray(np.ascontiguousarray(plotter.screenshot()[:, :, :3]))
    # Toward the eye from the centre; NaN where there is no part.
    front = plotter.get_image_depth(reset_camera_clipping_range=False) + 2 * size

    def hidden(positions: Array) -> Array:
        last = np.array(front.shape[::-1]) - 1
        x, y = np.clip(FINE * view.pixels(positions), 0, last).astype(int).T
        return front[y, x] > (positions - view.centre) @ view.axes[2] + max(_SKIN_DEEP, 0.005 * size)

    return Shot(view, image, [hidden(marks["positions"]) for marks in picture["marks"]])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
