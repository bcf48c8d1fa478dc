"""A model's parts, tools and contact areas, as pictures show them."""

import numpy as np

from compliant.case.tools import Spot, Tack
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.tooling import joint_axis, weld_axis
from compliant.results.scene import ContactArea, Marker, Scene


def scene_of(model: AssemblyModel) -> Scene:
    geometry, stations, markers = model.geometry, model.tables.stations, []
    for station in stations:
        for kind, tools in (
            ("locator", station.locators),
            ("clamp", station.clamps),
            ("load", station.loads),
        ):
            for tool in tools:
                axes = np.array(list(geometry.directions(tool.sheets[0], tool, tool.direction).values()))
                position = geometry.patch(tool.sheets[0], tool).position
                markers.append(
                    Marker(kind, tool.name, station.name, tool.touched, position, axes, traits_of(tool))
                )
        for weld in station.welds:
            middle, axis = weld_axis(geometry, weld)[0], joint_axis(geometry, weld)
            kind = "seam-weld" if isinstance(weld, Tack) else "weld"
            markers.append(
                Marker(kind, weld.name, station.name, weld.parts, middle, axis[None], traits_of(weld))
            )
    by_measure: dict[str, list[Array]] = {}
    for point in model.measure_points:
        by_measure.setdefault(point.measure.name, []).append(point.direction)
    for name, point in {point.measure.name: point for point in model.measure_points}.items():
        read_in = stations[max(point.probes)].name
        markers.append(
            Marker("measure", name, read_in, point.parts, point.position, np.array(by_measure[name]))
        )
    contacts = tuple(
        ContactArea(
            pair.parts,
            face.position,
            face.direction,
            face.clearance,
            face.inferred,
            pair.used,
            frozenset(stations[number].name for number in pair.active),
        )
        for pair, face in ((pair, pair.interface) for pair in model.contacts)
    )
    return Scene(
        dict(geometry.meshes),
        {station.name: station.parts for station in stations},
        tuple(markers),
        contacts,
        {station.name: station.temperature for station in stations if station.warming},
    )


def traits_of(tool: Spot) -> tuple[str, ...]:
    """How a tool or a joint differs from a plain rigid one."""
    keys = {"one_sided": "one-sided", "force": "limited force", "grips": "grips", "stiffness": "springs"}
    return tuple(trait for key, trait in keys.items() if getattr(tool, key, None))
