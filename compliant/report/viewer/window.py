"""The child process: shows the fields of a results folder, and follows the user's keys and clicks."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.ticker import MaxNLocator
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.report.pictures.annotation import colour_map
from compliant.report.pictures.camera import best_direction
from compliant.report.signs import SIGNS
from compliant.report.viewer import bodies, panel
from compliant.report.viewer.choices import KINDS, Choices, Line, kind_of
from compliant.report.viewer.contents import read_contents
from compliant.report.viewer.launch import no_window
from compliant.results.scene import Marker

SIZE = (1280, 860)
# VTK falls back on these where it cannot reach a display.
_OFF_SCREEN = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow")


class Window:
    def __init__(self, plotter: Any, title: str, skins: dict[str, Any], choices: Choices) -> None:
        self.plotter, self.title, self.choices = plotter, title, choices
        self.panel, self._anchors = panel.Panel(plotter.renderer), bodies.Anchors(choices)
        self._colours = pv.LookupTable()
        self._marks: list[Any] = []
        self._size = (0, 0)
        panel.take_text_literally()
        plotter.set_background("white")
        plotter.enable_parallel_projection()
        plotter.add_light(pv.Light(position=(0.1, 0.15, 1), light_type="camera light"))
        self._parts = {name: self._add_part(skin, n) for n, (name, skin) in enumerate(skins.items())}
        self.scale_bar = self._add_scale_bar()
        plotter.add_axes(color=panel.INK, viewport=(0.87, 0, 1, 0.18))
        triangles = [skin.points[skin.triangulate().regular_faces] for skin in skins.values()]
        self._eye = best_direction(np.vstack(triangles))

        # VTK's and pyvista's own keys would clash with the menu's: 3 is stereo, and W is wireframe.
        plotter.iren.clear_key_event_callbacks()
        interactor = plotter.iren.interactor
        interactor.RemoveObservers("CharEvent")
        interactor.AddObserver("KeyPressEvent", lambda *_: self._press(interactor.GetKeySym() or ""))
        interactor.AddObserver(
            "LeftButtonPressEvent",
            lambda *_: self._choose(self.panel.line_at(*interactor.GetEventPosition())),
        )
        interactor.AddObserver("LeftButtonDoubleClickEvent", lambda *_: interactor.LeftButtonPressEvent())
        plotter.render_window.AddObserver("StartEvent", lambda *_: self._follow_size())
        self.redraw()
        self._reset_view()

    def _add_part(self, skin: Any, number: int) -> tuple[Any, Any, Array, list[Any]]:
        """Draw a part, and return its skin, its outline, the outline's nodes, and their actors."""
        edges, nodes = bodies.outline(skin)
        skin.point_data["shown"] = np.zeros(skin.n_points)
        # Mostly ambient light, so that shading does not pass for another value.
        face = self._add(skin, scalars="shown", show_scalar_bar=False, ambient=0.7, diffuse=0.32)
        face.mapper.SetLookupTable(self._colours)
        face.mapper.UseLookupTableScalarRangeOn()
        # Parts that are meshed on one shared face would otherwise show through each other in stripes.
        face.mapper.SetResolveCoincidentTopologyToPolygonOffset()
        face.mapper.SetRelativeCoincidentTopologyPolygonOffsetParameters(0, -4 * (number % 8))
        if not edges.n_cells:
            return skin, edges, nodes, [face]
        lines = self._add(edges, color="#30363f", lighting=False)
        lines.mapper.SetRelativeCoincidentTopologyLineOffsetParameters(0, -36)
        return skin, edges, nodes, [face, lines]

    def _add(self, mesh: Any, **looks: Any) -> Any:
        return self.plotter.add_mesh(mesh, render=False, reset_camera=False, **looks)

    def _add_scale_bar(self) -> Any:
        bar = vtkScalarBarActor()
        bar.SetLookupTable(self._colours)
        bar.SetOrientationToHorizontal()
        bar.SetPosition(0.36, 0.025)
        bar.SetPosition2(0.46, 0.11)
        bar.SetBarRatio(0.25)
        bar.SetLabelFormat("%g")
        bar.SetMaximumNumberOfColors(256)
        bar.UnconstrainedFontSizeOn()
        bar.UseCustomLabelsOn()
        for text in (bar.GetTitleTextProperty(), bar.GetLabelTextProperty()):
            panel.set_type(text)
            text.ShadowOff()
        self.plotter.renderer.AddViewProp(bar)
        return bar

    def redraw(self) -> None:
        choices, scale = self.choices, self.choices.scale()
        self._colours.cmap, self._colours.scalar_range = colour_map(scale), (scale["low"], scale["high"])
        ticks = np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(scale["low"], scale["high"]))
        self.scale_bar.SetCustomLabels(pv.convert_array(ticks[np.abs(ticks) <= scale["high"]], deep=True))
        self.scale_bar.SetTitle(scale["title"] + "\n")  # clear of the numbers
        for name, (skin, edges, nodes, actors) in self._parts.items():
            moved = choices.parts[name].points + choices.displacements(name)
            skin.points, edges.points = moved, moved[nodes]
            skin.point_data["shown"][:] = choices.values(name)
            for actor in actors:
                actor.visibility = name not in choices.hidden_parts
        self._draw_markers(choices.markers())
        self._draw_panel()
        self.plotter.renderer.ResetCameraClippingRange()

    def _draw_markers(self, markers: list[Marker]) -> None:
        for actor in self._marks:
            self.plotter.remove_actor(actor, reset_camera=False, render=False)
        self._marks, size = [], self.choices.size
        for kind in KINDS:
            if not (of_kind := [marker for marker in markers if kind_of(marker) == kind]):
                continue
            places, colour = self._anchors.places(of_kind), SIGNS[kind].colour
            solids = bodies.symbols(kind, of_kind, places, size)
            self._marks.append(self._add(solids, color=colour, ambient=0.15))
            if kind not in ("weld", "load") and (lines := bodies.directions(of_kind, places, size)):
                self._marks.append(self._add(lines, color=colour, line_width=2, lighting=False))
        if self.choices.names and markers:
            names = [panel.shortened(marker.name, 40) for marker in markers]
            looks = {
                "font_file": panel.FONT,
                "font_size": panel.TYPE - 2,
                "text_color": panel.INK,
                "bold": False,
            }
            labels = self.plotter.add_point_labels(
                self._anchors.places(markers),
                names,
                show_points=False,
                always_visible=True,
                shape_color="white",
                shape_opacity=0.75,
                reset_camera=False,
                render=False,
                **looks,
            )
            self._marks.append(labels)

    def menu(self) -> list[Line]:
        window = [
            Line("Window"),
            Line("First view", self._reset_view, ("r",)),
            Line("Close", self.plotter.iren.terminate_app, ("q", "Escape")),
        ]
        return [*self.choices.menu(self.panel.room(self._size[1]) - len(window)), *window]

    def _draw_panel(self) -> None:
        width, height = self._size = tuple(self.plotter.render_window.GetSize())
        self.panel.draw(self.menu(), self.title, self.choices.caption(), height)
        # The parts turn about the middle of the room that the menu leaves.
        self.plotter.camera.SetWindowCenter(-panel.WIDTH / max(width, 1), 0)

    def _follow_size(self) -> None:
        if tuple(self.plotter.render_window.GetSize()) != self._size:
            self._draw_panel()

    def _reset_view(self) -> None:
        points = np.vstack([part.points for part in self.choices.parts.values()])
        right = np.cross([0.0, 0.0, 1.0], self._eye)
        axes = np.array([right, np.cross(self._eye, right)]) / np.linalg.norm(right)
        axes = np.vstack([axes, self._eye])
        seen, camera = points @ axes.T, self.plotter.camera
        centre = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes
        camera.focal_point, camera.position = centre, centre + 2 * self.choices.size * self._eye
        room = np.maximum(np.array(self._size) - [panel.WIDTH + 120, 260], 100)  # pixels, clear of the text
        camera.up = axes[1]
        camera.parallel_scale = (np.ptp(seen, axis=0)[:2] / room).max() * self._size[1] / 2
        self.plotter.camera_set = True
        self.plotter.renderer.ResetCameraClippingRange()

    def _press(self, key: str) -> None:
        key = key.lower().removeprefix("kp_") if key[-2:-1] in ("", "_") else key
        self._choose(next((line for line in self.menu() if key in line.keys), None))

    def _choose(self, line: Line | None) -> None:
        if line and line.act:
            line.act()
            self.redraw()
            self.plotter.render_window.Render()


def window_of(folder: Path, title: str, off_screen: bool, at_risk: Callable[[str], object]) -> Window:
    """The window of a results folder.

    `at_risk` is told before each step what has gone wrong if the process dies in it.
    """
    contents, skins, parts = read_contents(folder), {}, {}
    for name, file in contents.files.items():
        at_risk(bodies.damaged(file))
        skins[name], parts[name] = bodies.read_skin(file)
    at_risk(no_window())
    plotter = pv.Plotter(off_screen=off_screen, window_size=list(SIZE), lighting="none", title="compliant")
    if not off_screen and plotter.render_window.GetClassName() in _OFF_SCREEN:
        raise InputError(no_window())
    if not plotter.render_window.SupportsOpenGL():
        raise InputError(no_window())
    at_risk("")
    choices = Choices(parts, contents.markers, contents.worst, contents.field_samples, contents.field_frame)
    return Window(plotter, title, skins, choices)


def main(folder: str, title: str, last_words: str) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # no core file in the user's folder

    def at_risk(message: str) -> None:
        Path(last_words).write_text(message, encoding="utf-8", errors="replace")

    try:
        window_of(Path(folder), title, False, at_risk).plotter.show()
    except InputError as error:
        at_risk(str(error))


if __name__ == "__main__":
    main(*sys.argv[1:])
