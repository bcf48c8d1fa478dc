"""Linear buckling of one build: the least λ with (K + λ K_g) u = 0, at some moments of the line.

K_g is the geometric stiffness of the shells' membrane forces. K is never formed. The condensed line gives
u = G f for any loads f on the meshes, with tools, welds and touching points held as in the build. So 1/λ is
the largest eigenvalue of −K_g G, which is symmetric in the product fᵀ G g, and Lanczos' method finds it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh_tridiagonal

from compliant.assembly.line import Line
from compliant.assembly.moments import Moment, changed_state, membrane_of
from compliant.assembly.solver import Builds, LineSolver
from compliant.fem.condensation import PartState
from compliant.fem.stiffness import rigid_motions
from compliant.mesh import Array
from compliant.runtime import in_threads
from compliant.workers import Workers

LARGEST_FACTOR = 10.0  # that is resolved
_PRECISION = 0.02  # of the residual against 1/λ. The error of λ goes with its square
# The square of a standard normal number. The random start stirs a mode with that share of its usual weight.
_UNLIKELY = 1e-3
_MOST_STEPS = 80
_LEAST_FORCE = 1e-6  # N

Field = dict[int, Array]  # by part: (unknowns,)


class BucklingMode(NamedTuple):
    moment: Moment
    factor: float
    part: int  # and its node, which moves most
    node: int


class _Shell:
    """A part's mesh, with its membrane forces at each moment at which it is in the station."""

    def __init__(self, line: Line, number: int, forces: dict[Moment, Array], workers: Workers) -> None:
        part = line.ports.parts[number]
        self.ports, self.factor, self.rigid = part.ports, part.factor, rigid_motions(part.mesh)
        self._membrane = membrane_of(line, number, workers)
        strained = self.factor.solve(self.ports.T @ np.hstack(list(forces.values())))
        tensors = self._membrane.forces(strained.reshape(len(part.mesh.points), 6, -1))
        self._forces = {moment: tensors[..., [column]] for column, moment in enumerate(forces)}

    def turning_loads(self, moment: Moment, motions: Array) -> Array:
        return self._membrane.turning_loads(self._forces[moment], motions.reshape(-1, 6, 1))[:, 0]

    def random_loads(self, moment: Moment, random: np.random.Generator) -> Array:
        """Loads that stir each mode in proportion to the work of the membrane forces in it."""
        sizes = np.sqrt(np.linalg.norm(self._forces[moment][..., 0], axis=(1, 2))).repeat(2)
        loads = np.zeros((len(self.rigid) // 6, 6))
        loads[:, :3] = self._membrane.gradient.T @ (sizes[:, None] * random.standard_normal((len(sizes), 3)))
        return loads.ravel()


class _Lanczos:
    """The recurrence at one moment. `loads` are the next for which it needs the motions."""

    def __init__(self, moment: Moment, shells: dict[int, _Shell]) -> None:
        random = np.random.default_rng(0)
        self.moment, self._shells = moment, shells
        self.loads: Field = {part: shell.random_loads(moment, random) for part, shell in shells.items()}
        self._earlier: Field = {part: np.zeros(1) for part in shells}
        self._diagonal, self._beside, self._basis = list[float](), list[float](), list[Field]()
        self._largest, self._mix = 0.0, np.zeros(0)

    def goes_on(self, work: float) -> bool:
        """Take the work of the `loads` in their motions. Returns whether it needs those motions."""
        self._beside.append(length := np.sqrt(max(work, 0)))
        if not self._diagonal:
            return bool(length > 1e-9)
        values, mixes = eigh_tridiagonal(np.array(self._diagonal), np.array(self._beside[1:-1]))
        self._largest, self._mix = values[-1], mixes[:, -1]
        # A mode above the ceiling would have shown by now, unless the start had hardly stirred it.
        ceiling = max(1 / LARGEST_FACTOR, 1.2 * self._largest)
        weight = (self._beside[0] * np.prod(self._beside[1:] / (ceiling - values))) ** 2
        is_sharp = length * abs(self._mix[-1]) < _PRECISION * self._largest
        is_known = weight < _UNLIKELY * ceiling and (is_sharp or 1.2 * self._largest < 1 / LARGEST_FACTOR)
        return bool(not is_known and length > 1e-9 and len(values) < _MOST_STEPS)

    def advance(self, motions: Field) -> None:
        """Take the motions under the `loads`, and make the next loads."""
        length = self._beside[-1]
        loads, motions = ({part: each / length for part, each in f.items()} for f in (self.loads, motions))
        turned = {
            part: shell.turning_loads(self.moment, motions[part]) for part, shell in self._shells.items()
        }
        self._diagonal.append(_product(turned, motions))
        self._basis.append({part: u.reshape(-1, 6)[:, :3].astype(np.float32) for part, u in motions.items()})
        self.loads = {
            part: turned[part] - self._diagonal[-1] * loads[part] - length * self._earlier[part]
            for part in loads
        }
        self._earlier = loads

    @property
    def mode(self) -> BucklingMode | None:
        if self._largest * LARGEST_FACTOR < 1:
            return None
        sizes = {
            part: np.linalg.norm(np.tensordot(self._mix, [u[part] for u in self._basis], 1), axis=1)
            for part in self._shells
        }
        part = max(sizes, key=lambda part: sizes[part].max())
        return BucklingMode(self.moment, 1 / float(self._largest), part, int(sizes[part].argmax()))


class _Answer(NamedTuple):
    """How the parts answer a search's loads."""

    search: _Lanczos
    free: Field  # their motions if nothing held them
    states: dict[int, PartState]  # what tools and welds add to those
    work: float  # of the loads, which is known without solving for what is added


def buckling_modes(
    line: Line, solver: LineSolver, build: Builds, moments: Sequence[Moment], workers: Workers
) -> list[BucklingMode]:
    """The first mode at each moment whose factor is below LARGEST_FACTOR. The build must have its forces."""
    forces: dict[int, dict[Moment, Array]] = {}
    for moment in moments:
        on_shells = {
            part: at_ports * ~line.strain_ports[line.ports.spans[part], None]
            for part, at_ports in solver.port_forces(build, moment.station, moment.step(solver)).items()
            if line.ports.is_elastic_shell(part)
        }
        if any(np.abs(at_ports).max(initial=0) > _LEAST_FORCE for at_ports in on_shells.values()):
            for part, at_ports in on_shells.items():
                forces.setdefault(part, {})[moment] = at_ports
    made = workers.each("Checking for buckling", lambda n: _Shell(line, n, forces[n], workers), list(forces))
    shells, contact = dict(zip(forces, made, strict=True)), solver.touching(build)
    searches = [
        _Lanczos(moment, present)
        for moment in moments
        if (present := {part: shell for part, shell in shells.items() if moment in forces[part]})
    ]

    def solved(loads: list[Field]) -> list[Field]:
        """The free parts' motions under each of the loads. A part is solved for all of them at once."""

        def solve(part: int) -> Iterator[Array]:
            columns = [field[part] for field in loads if part in field]
            return iter(shells[part].factor.solve(np.column_stack(columns)).T.copy() if columns else ())

        columns = dict(zip(shells, in_threads(solve, list(shells), workers.threads), strict=True))
        return [{part: next(columns[part]) for part in field} for field in loads]

    def answered(search: _Lanczos, free: Field) -> _Answer:
        moment, station = search.moment, solver.stations[search.moment.station]
        at_ports = {part: shells[part].ports @ motions[:, None] for part, motions in free.items()}
        resultants = {part: shells[part].rigid.T @ loads[:, None] for part, loads in search.loads.items()}
        state = changed_state(solver, moment, at_ports, resultants, np.zeros((solver.size, 1)))
        at_places = station.disturbed(state.free, contact, released=moment.released)
        everywhere = solver.forces_everywhere(state, moment.station, moment.step(solver), at_places)
        states = {part: solver.parts[part].loaded_state(everywhere) for part in free}
        added = sum(
            np.vdot(at_ports[n], s.forces) + np.vdot(resultants[n], s.rigid) for n, s in states.items()
        )
        return _Answer(search, free, states, _product(search.loads, free) + float(added))

    running = searches
    while running:
        answers = map(answered, running, solved([search.loads for search in running]))
        going = [answer for answer in answers if answer.search.goes_on(answer.work)]
        bent = solved(
            [{n: shells[n].ports.T @ s.forces[:, 0] for n, s in each.states.items()} for each in going]
        )
        for (search, free, states, _), added in zip(going, bent, strict=True):
            search.advance({n: free[n] + added[n] + shells[n].rigid @ states[n].rigid[:, 0] for n in free})
        running = [answer.search for answer in going]
    return [mode for search in searches if (mode := search.mode)]


def _product(loads: Field, motions: Field) -> float:
    return float(sum(loads[part] @ motions[part] for part in loads))
