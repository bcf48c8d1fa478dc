"""The ports that stations need besides those of points: for contact, weight, heat and extreme nodes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from compliant.assembly.ports import Rows
from compliant.case import schema
from compliant.fem.condensation import directed_ports
from compliant.fem.stiffness import nodal_masses, swelling_loads
from compliant.mesh import Array
from compliant.model.contact import ContactPair
from compliant.model.geometry import PartGeometry
from compliant.model.points import PortBuilder
from compliant.stages import Stages
from compliant.variation.estimates import spread_evenly

EXTREMES = 6  # nodes of a part, far apart, at which its displacements are read besides the measures
MOST_PARTS_WITH_EXTREMES = 40  # in a larger model only elastic solids have them


@dataclass(frozen=True, eq=False)
class StationPorts:
    """Each port goes by its number within its part."""

    gaps: list[tuple[Array, Array]]  # of each contact pair, on its first part and on its second
    extremes: dict[str, Array]  # x, y and z of each node
    centres: dict[str, Array]  # of gravity
    masses: dict[str, float]  # kg
    swelling: dict[str, Array]  # the load that stretches the free part by a unit strain in all directions

    @classmethod
    def added(
        cls,
        tables: schema.CaseFile,
        geometry: PartGeometry,
        pairs: Sequence[ContactPair],
        builder: PortBuilder,
        stages: Stages,
    ) -> "StationPorts":
        ports = cls([], {}, {}, {}, {})
        for pair in pairs:
            (first, second), face = pair.parts, pair.interface
            ports.gaps.append(
                (builder.add(first, face.first[pair.used]), builder.add(second, face.second[pair.used]))
            )
        weighed = {part for station in tables.stations if station.gravity for part in station.parts}
        warmed = {part for station in tables.stations if station.warming for part in station.parts}
        for part, mesh in geometry.meshes.items():
            if len(geometry.meshes) <= MOST_PARTS_WITH_EXTREMES or is_elastic_solid(tables, geometry, part):
                nodes = np.repeat(spread_evenly(mesh.points, np.empty((0, 3)), EXTREMES), 3)
                shares = sparse.eye_array(len(mesh.points), format="csr")[nodes]
                axes = np.tile(np.eye(3), (len(nodes) // 3, 1))
                ports.extremes[part] = builder.add(part, directed_ports(mesh, shares, axes))
            if part in weighed:
                masses = stages.of_part("masses", part, mesh, partial(nodal_masses, mesh))
                shares = sparse.csr_array(np.tile(masses / masses.sum(), (3, 1)))
                ports.centres[part] = builder.add(part, directed_ports(mesh, shares, np.eye(3)))
                ports.masses[part] = masses.sum()
            if part in warmed and tables.expansion_of(part) and not tables.parts[part].rigid:
                loads = stages.of_part("swelling", part, mesh, partial(swelling_loads, mesh))
                ports.swelling[part] = builder.add(part, Rows(loads[None]))
        return ports


def is_elastic_solid(tables: schema.CaseFile, geometry: PartGeometry, part: str) -> bool:
    return not geometry.surfaces[part].is_shell and not tables.parts[part].rigid
