"""The geometry of a study, for pictures."""

from dataclasses import dataclass

import numpy as np

from compliant.case.schema import Tack
from compliant.fem.normals import NodeNormals
from compliant.mesh import Array, Mesh
from compliant.model.build import Model
from compliant.model.tooling import weld_axis


@dataclass(frozen=True, eq=False)
class Marker:
    kind: str  # "locator", "clamp", "weld", "seam-weld" or "measure"
    name: str
    station: str  # where a measure is read
    parts: tuple[str, ...]
    position: Array
    directions: Array  # (directions, 3); a weld's normal


@dataclass(frozen=True, eq=False)
class ContactArea:
    parts: tuple[str, str]
    positions: Array
    directions: Array  # toward the first part
    clearance: Array
    inferred: Array  # whether the side had to be inferred at each point
    used: Array  # numbers of the points at which contact is solved


@dataclass(frozen=True, eq=False)
class Scene:
    meshes: dict[str, Mesh]
    stations: dict[str, tuple[str, ...]]  # their parts
    markers: tuple[Marker, ...]
    contacts: tuple[ContactArea, ...]
    with_contact: frozenset[str] = frozenset()  # stations


@dataclass(frozen=True, eq=False)
class PartField:
    """Deviations of a part's nodes from nominal, (nodes, 3), after the last station that it enters."""

    mean: Array
    std: Array
    normals: NodeNormals
    normal_std: Array  # (nodes,); it does not follow from `std`, since x, y and z are correlated
    worst: Array | None = None  # in the worst sample


@dataclass(frozen=True)
class WorstSample:
    """Where a measure on the parts lies furthest beyond a limit, or comes nearest to one.

    If none of them has limits, it is where one lies furthest from nominal.
    """

    number: int
    measure: str
    value: float


def scene_of(model: Model) -> Scene:
    book, stations, markers = model.book, model.tables.stations, []
    for station in stations:
        for kind, tools in (("locator", station.locators), ("clamp", station.clamps)):
            for tool in tools:
                axes = np.array(list(book.directions(tool.sheets[0], tool, tool.direction).values()))
                position = book.patch(tool.sheets[0], tool).position
                markers.append(Marker(kind, tool.name, station.name, tool.touched, position, axes))
        for weld in station.welds:
            middle, normal = weld_axis(book, weld)
            kind = "seam-weld" if isinstance(weld, Tack) else "weld"
            markers.append(Marker(kind, weld.name, station.name, weld.parts, middle, normal[None]))
    by_measure: dict[str, list[Array]] = {}
    for gauge in model.gauges:
        by_measure.setdefault(gauge.measure.name, []).append(gauge.direction)
    for name, gauge in {gauge.measure.name: gauge for gauge in model.gauges}.items():
        read_in = stations[max(gauge.probes)].name
        markers.append(
            Marker("measure", name, read_in, gauge.measure.sheets, gauge.position, np.array(by_measure[name]))
        )
    contacts = tuple(
        ContactArea(pair.parts, face.position, face.direction, face.clearance, face.inferred, pair.used)
        for pair, face in ((pair, pair.interface) for pair in model.contacts)
    )
    return Scene(
        dict(book.meshes),
        {station.name: station.parts for station in stations},
        tuple(markers),
        contacts,
        frozenset(station.name for station in stations if station.contact),
    )
