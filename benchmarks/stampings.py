"""Stamped parts with gauge points and known kinds of variation, for the benchmarks of part variation.

The wheel housing is synthetic. Any other case can be named, such as one with real parts.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import tomlkit

import compliant
from compliant.case.variation import Modes, Springback
from compliant.fem.seated import translations_to_unknowns
from compliant.fem.sheet import Sheet
from compliant.model.build import build_model
from compliant.sources.part_shapes import PartShapes
from compliant.sources.patterns import SpringbackResponses
from compliant.variation.bends import bends_of
from compliant.variation.estimates import spread_evenly
from compliant.variation.patterns import largest_sigma
from compliant.variation.springback import opening_response
from compliant.variation.whole_surface import NormalField, lowest_modes

WHEEL_HOUSING = Path(__file__).parent.parent / "cases" / "wheel-housing.toml"
RATIO, LENGTH, CURVATURE = 0.004, 250.0, 1e-5


@dataclass(frozen=True)
class Stamping:
    case: Path
    part: str

    @cached_property
    def on(self):
        return self._model(Modes(part=self.part, model="modes", sigma=1)).variations[0].on

    def _model(self, entry):
        case = compliant.load(self.case)
        return build_model(replace(case, _tables=case._tables.model_copy(update={"variation": (entry,)})))

    def predicted(self, **figures):
        """The shapes that the product gives a springback entry."""
        spread = PartShapes.of(
            self._model(Springback(part=self.part, model="springback", **figures)), self.part
        )
        return spread.shapes(spread.scatter.loadings)

    def gauge(self, count):
        """Nodes on flat places, far from each other and from the datums, and their normals."""
        facing, normals = np.linalg.eigh(self.on.surface.node_facing)
        flat = np.flatnonzero(facing[:, -1] > 0.98 * facing.sum(axis=1))
        nodes = flat[spread_evenly(self.on.mesh.points[flat], self.on.datums.positions, count)]
        return nodes, normals[nodes, :, -1]

    def flexibility(self, nodes, normals):
        forces = np.zeros((len(self.on.mesh.points), 3, len(nodes)))
        forces[nodes, :, np.arange(len(nodes))] = normals
        moved = self.on.solver().shapes(
            translations_to_unknowns(self.on.mesh) @ forces.reshape(-1, len(nodes))
        )
        flexibility = read(moved, nodes, normals)
        return (flexibility + flexibility.T) / 2

    def springback(self, length):
        """Under a unit ratio, and under a unit curvature."""
        responses = SpringbackResponses.of(self.on, length)
        return responses.bends(np.ones(self.on.mesh.element_count)), responses.curvature()

    @cached_property
    def truths(self):
        """Independent shapes at one σ. Only the first kind is the springback model's."""
        on, rng = self.on, np.random.default_rng(0)
        bends, bowls = self.springback(LENGTH)
        listed = bends_of(Sheet.of(on.mesh), on.areas, LENGTH, 120)
        shares = np.zeros((len(on.mesh.points), len(listed)))
        for column, bend in enumerate(listed):
            shares[bend.nodes, column] = RATIO * rng.lognormal(-0.25, 0.5)
        field = NormalField.of(on.mesh, on.surface, on.datums.positions, on.datums.directions, LENGTH).shapes(
            on.held
        )
        modes = lowest_modes(on.solver(), 6)[0]
        return {
            "Springback": np.concatenate([RATIO * bends, CURVATURE * bowls], axis=2),
            "Unequal, independent bends": opening_response(on.solver(), shares),
            "Six modes": 0.5 * modes / largest_sigma(modes),
            "Smooth field": 0.5 * field / largest_sigma(field),
        }

    def with_variation(self, folder, entry):
        """The case, written into `folder`, in which only this entry varies."""
        tables = tomlkit.parse(self.case.read_text(encoding="utf-8")).unwrap()
        for part in tables["parts"].values():
            part["mesh"] = str((self.case.parent / part["mesh"]).resolve())
        tables["variation"] = [{"part": self.part, **entry}]
        (folder / "case.toml").write_text(tomlkit.dumps(tables), encoding="utf-8")
        return compliant.load(folder / "case.toml")


def read(shapes, nodes, normals):
    return np.einsum("nx,nxs->ns", normals, shapes[nodes])


def add_arguments(parser):
    parser.add_argument("--case", type=Path, default=WHEEL_HOUSING)
    parser.add_argument("--part", default="arch")
