"""What the user has chosen to see, and the menu that changes it. Nothing here draws."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from compliant.mesh import Array
from compliant.report.fields import NEGLIGIBLE_STRESS
from compliant.report.pictures.spec import NEGLIGIBLE, Scale, extreme, largest, scale_of
from compliant.report.signs import sign_of
from compliant.results.scene import Marker, WorstSample

FIELDS = {"mean": "Mean", "std": "6σ", "worst": "Worst sample"}
COMPONENTS = {"t": "Total", "x": "Along x", "y": "Along y", "z": "Along z"}
# Each stands in the place of a component: its title, and its array's name after "mean_" or "worst_".
STRESSES = {"v": ("Stress", "stress"), "k": ("Peak stress", "peak_stress")}
# The key, the character and the title in the menu of each sort of marker.
KINDS = {
    "locator": ("l", "▲", "Locators"),
    "pad": ("d", "▼", "One-sided pads"),
    "clamp": ("c", "■", "Clamps"),
    "limited-clamp": ("f", "▬", "Force-limited clamps"),
    "gripping-clamp": ("g", "✚", "Gripping clamps"),
    "limited-gripping-clamp": ("h", "▮", "Limited and gripping"),
    "load": ("o", "➜", "Loads"),
    "weld": ("w", "●", "Welds"),
    "spring-joint": ("j", "◎", "Spring joints"),
    "measure": ("m", "◆", "Measures"),
}
MAGNIFICATIONS = (0, *(step * 10**power for power in range(5) for step in (1, 2, 5)))
_NOTICEABLE = 0.05  # of the assembly's size: how far the magnified shape moves at first, at most


@dataclass(frozen=True, eq=False)
class Part:
    points: Array  # (nodes, 3)
    fields: dict[str, Array]  # (nodes, 3), under the keys of FIELDS
    stresses: dict[str, Array] = field(default_factory=dict)  # (nodes,), by their names in the VTU file


@dataclass(frozen=True)
class Line:
    """A line of the menu. Without an action it is a heading."""

    text: str
    act: Callable[[], object] | None = None
    keys: tuple[str, ...] = ()  # that do the same; the first is shown
    on: bool | None = None
    kind: str = ""  # of the markers that it switches


def kind_of(marker: Marker) -> str:
    return sign_of(marker).removeprefix("seam-")


class Choices:
    def __init__(
        self,
        parts: Mapping[str, Part],
        markers: Sequence[Marker],
        worst: WorstSample | None,
        field_samples: int | None = None,
        frame: str | None = None,
    ) -> None:
        self.parts, self.worst, self._field_samples = parts, worst, field_samples
        self._frame = frame
        self._markers = [marker for marker in markers if kind_of(marker) in KINDS]
        self._fields = [key for key in FIELDS if all(key in part.fields for part in parts.values())]
        stresses = (values for part in parts.values() for values in part.stresses.values())
        self._stresses = STRESSES if largest(stresses) > NEGLIGIBLE_STRESS else {}
        self._stations = list(dict.fromkeys(marker.station for marker in self._markers))
        self.size = float(np.linalg.norm(np.ptp(np.vstack([part.points for part in parts.values()]), axis=0)))
        self.field, self.component = "std", "t"
        self.magnification = self._noticeable()
        self.hidden_parts: set[str] = set()
        self.hidden_kinds = {"clamp"}
        self.station: str | None = None
        self.names = False
        self._first_part = 0  # in the menu

    def _noticeable(self) -> int:
        """A magnification that makes the shapes noticeable: one for all, so that they can be compared."""
        shapes = (part.fields[key] for part in self.parts.values() for key in self._fields if key != "std")
        if (peak := largest(shapes)) <= NEGLIGIBLE:
            return 1
        return max(scale for scale in MAGNIFICATIONS if scale <= max(_NOTICEABLE * self.size / peak, 1))

    @property
    def shown_parts(self) -> list[str]:
        return [name for name in self.parts if name not in self.hidden_parts]

    @property
    def unit(self) -> str:
        return "MPa" if self.component in STRESSES else "mm"

    @property
    def _components(self) -> dict[str, str]:
        return COMPONENTS | {key: title for key, (title, _) in self._stresses.items()}

    def values(self, part: str) -> Array:
        """The chosen field and component at each of a part's nodes, (nodes,) in `unit`."""
        vectors = self.parts[part].fields[self.field] * (6 if self.field == "std" else 1)
        if self.component in STRESSES:  # a rigid part has none
            name = f"{self.field}_{STRESSES[self.component][1]}"
            return self.parts[part].stresses.get(name, np.zeros(len(vectors)))
        return (
            np.linalg.norm(vectors, axis=1)
            if self.component == "t"
            else vectors[:, "xyz".index(self.component)]
        )

    def displacements(self, part: str) -> Array:
        """A part's displacements (nodes, 3) in mm, magnified as they are drawn.

        Scatter has no shape of its own, so it is painted on the mean's.
        """
        shape = self.parts[part].fields["worst" if self.field == "worst" else "mean"]
        return self.magnification * np.nan_to_num(shape)

    def scale(self) -> Scale:
        """The colour scale over the parts that are shown."""
        title = f"{FIELDS[self.field]}, {self._components[self.component].lower()} ({self.unit})"
        signed = self.field != "std" and self.component in "xyz"
        return scale_of(title, map(self.values, self.shown_parts), signed=signed)

    def markers(self) -> list[Marker]:
        """The markers that are shown."""
        return [
            marker
            for marker in self._markers
            if kind_of(marker) not in self.hidden_kinds
            and self.station in (None, marker.station)
            and not (marker.parts and self.hidden_parts.issuperset(marker.parts))
        ]

    def caption(self) -> str:
        peaks = {name: extreme([self.values(name)]) for name in self.shown_parts}
        if not peaks:
            return "All the parts are hidden."
        part = max(peaks, key=lambda name: abs(peaks[name]))
        lines = [
            f'Largest: {float(format(peaks[part], ".3g")):g} {self.unit}, on "{part}".'
            if abs(peaks[part]) > NEGLIGIBLE
            else "Zero everywhere."
        ]
        shape = "The worst sample's shape" if self.field == "worst" else "Mean shape"
        lines[0] += f" {shape}, × {self.magnification:,}." if self.magnification else " Nominal shape."
        if self.field == "worst" and (worst := self.worst):
            lines.append(f'Sample {worst.number:,}, in which "{worst.measure}" is {worst.value:.3f} mm.')
        if self.component in STRESSES:
            when = "after each part's last station" if self.component == "v" else "the largest in any step"
            lines.append(f"Von Mises stress, {when}.")
        elif self._frame:
            lines.append(f'In frame "{self._frame}".')
        if self.field == "std" and self._field_samples:
            lines.append(f"Estimated from {self._field_samples:,} samples.")
        return "\n".join(lines)

    def menu(self, room: float = math.inf) -> list[Line]:
        """The lines of the menu.

        The list of parts is cut into pages, so that there are about `room` lines at most.
        """
        lines = [Line("Field")]
        for digit, key in enumerate(self._fields, 1):
            lines.append(
                Line(FIELDS[key], partial(self._choose_field, key), (str(digit),), self.field == key)
            )
        lines.append(Line("Component"))
        for key, text in self._components.items():
            lines.append(Line(text, partial(self._choose_component, key), (key,), self.component == key))
        lines += [
            Line(f"Magnify: × {self.magnification:,}"),
            Line("More", partial(self._magnify, 1), ("+", "plus", "equal", "KP_Add", "Up")),
            Line("Less", partial(self._magnify, -1), ("−", "minus", "KP_Subtract", "Down")),
            *self._marker_lines(),
        ]
        if len(self.parts) > 1:
            lines += [Line("Parts"), Line("Each alone, then all", self._next_part, ("p",))]
            lines += self._part_lines(room - len(lines))
        return lines

    def _marker_lines(self) -> list[Line]:
        present = {kind_of(marker) for marker in self._markers}
        lines = [
            Line(text, partial(_toggle, self.hidden_kinds, kind), (key,), kind not in self.hidden_kinds, kind)
            for kind, (key, _, text) in KINDS.items()
            if kind in present
        ]
        if not lines:
            return []
        lines.append(Line("Names", self._setter("names", not self.names), ("n",), self.names))
        if len(self._stations) > 1:
            turn = [None, *self._stations, None]
            following = self._setter("station", turn[turn.index(self.station) + 1])
            lines.append(Line(f"Of {self.station or 'all stations'}", following, ("s",)))
        return [Line("Markers"), *lines]

    def _part_lines(self, room: float) -> list[Line]:
        lines = [
            Line(name, partial(_toggle, self.hidden_parts, name), on=name not in self.hidden_parts)
            for name in self.parts
        ]
        if len(lines) <= max(room, 2):
            return lines
        end = self._first_part + max(int(room) - 1, 1)
        further = self._setter("_first_part", end if end < len(lines) else 0)
        return [*lines[self._first_part : end], Line("Further parts", further)]

    def _setter(self, name: str, value: object) -> Callable[[], None]:
        return partial(setattr, self, name, value)

    def _choose_field(self, key: str) -> None:
        self.field = key
        if key == "std" and self.component in STRESSES:
            self.component = "t"

    def _choose_component(self, key: str) -> None:
        """Stress belongs to a build, so choosing it leaves the scatter for the mean."""
        self.component = key
        if key in STRESSES and self.field == "std":
            self.field = "mean"

    def _magnify(self, steps: int) -> None:
        index = MAGNIFICATIONS.index(self.magnification) + steps
        self.magnification = MAGNIFICATIONS[min(max(index, 0), len(MAGNIFICATIONS) - 1)]

    def _next_part(self) -> None:
        names, shown = list(self.parts), self.shown_parts
        following = names.index(shown[0]) + 1 if len(shown) == 1 else 0
        self.hidden_parts = set(names) - {names[following]} if following < len(names) else set()


def _toggle(hidden: set[str], name: str) -> None:
    hidden.symmetric_difference_update({name})
