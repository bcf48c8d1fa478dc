"""What pictures show of a run: its geometry, its fields and its bends. All of it is plain data."""

from dataclasses import dataclass, field

from compliant.fem.normals import NodeNormals
from compliant.mesh import Array, Mesh
from compliant.variation.bends import Bend


@dataclass(frozen=True, eq=False)
class Marker:
    kind: str  # "locator", "clamp", "load", "weld", "seam-weld" or "measure"
    name: str
    station: str  # where a measure is read
    parts: tuple[str, ...]
    position: Array
    directions: Array  # (directions, 3); a weld's axis
    traits: tuple[str, ...] = ()  # "one-sided", "limited force", "grips" or "springs"


@dataclass(frozen=True, eq=False)
class ContactArea:
    parts: tuple[str, str]
    positions: Array
    directions: Array  # toward the first part
    clearance: Array
    inferred: Array  # whether the side had to be inferred at each point
    used: Array  # numbers of the points at which contact is solved
    stations: frozenset[str] = frozenset()  # that solve it


@dataclass(frozen=True, eq=False)
class Scene:
    meshes: dict[str, Mesh]
    stations: dict[str, tuple[str, ...]]  # their parts
    markers: tuple[Marker, ...]
    contacts: tuple[ContactArea, ...]
    temperatures: dict[str, float] = field(default_factory=dict)  # in °C, of stations that are not at 20


@dataclass(frozen=True, eq=False)
class PartField:
    """Deviations of a part's nodes from nominal, (nodes, 3), after the last station that it enters."""

    mean: Array
    std: Array
    normals: NodeNormals
    normal_std: Array  # (nodes,); it does not follow from `std`, since x, y and z are correlated
    worst: Array | None = None  # in the worst sample
    # Von Mises stress (nodes,) in MPa, by the name of its array in a VTU file. A rigid part has none.
    stresses: dict[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class WorstSample:
    """Where a measure on the parts lies furthest beyond a limit, or comes nearest to one.

    If none of them has limits, it is where one lies furthest from nominal.
    """

    number: int
    measure: str
    value: float


@dataclass(frozen=True, eq=False)
class BendEffect:
    part: str
    name: str
    bend: Bend
    angle_std: float  # degrees
    per_degree: Array  # of each measure, when the bend opens evenly along its length
    std: Array  # of each measure, if only this bend varied. That of a curved formula is from its RMS slope
