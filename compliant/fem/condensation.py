"""A part reduced to its ports: u = F f + R α, for port forces f in balance (Rᵀ f = 0)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from compliant.array_cache import CacheEntry
from compliant.fem.attachment import Patch
from compliant.fem.cache import mesh_arrays, part_entry
from compliant.fem.factor import Factor
from compliant.fem.factor_store import FactorStore
from compliant.fem.stiffness import rigid_motions, unknowns_per_node
from compliant.mesh import Array, Mesh
from compliant.runtime import once

COLUMNS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class PartState:
    """What fixes a part's shape over its whole mesh. Each array has one column for each shape."""

    forces: Array  # (ports, columns), in N and N mm
    rigid: Array  # (6, columns): α
    amplitudes: Array  # (patterns, columns), of the patterns of its free shape

    @classmethod
    def side_by_side(cls, states: Sequence["PartState"]) -> "PartState":
        return cls(*map(np.hstack, zip(*(state.arrays for state in states), strict=True)))

    @property
    def arrays(self) -> tuple[Array, Array, Array]:
        return self.forces, self.rigid, self.amplitudes

    @property
    def columns(self) -> int:
        return self.rigid.shape[1]

    def __add__(self, other: "PartState") -> "PartState":
        return PartState(*map(np.add, self.arrays, other.arrays))

    def map(self, change: Callable[[Array], Array]) -> "PartState":
        return PartState(*map(change, self.arrays))

    def take(self, columns: slice | Array) -> "PartState":
        return self.map(lambda array: array[:, columns])

    def compressed(self) -> "PartState":
        """The state with no more columns than rows.

        It has the same covariance if the columns are independent variations.
        """
        stacked = np.vstack(self.arrays)
        stacked = stacked[:, stacked.any(axis=0)]
        if len(used := np.flatnonzero(stacked.any(axis=1))) < stacked.shape[1]:
            root = np.linalg.qr(stacked[used].T, mode="r")
            stacked = np.zeros((len(stacked), len(used)))
            stacked[used] = np.transpose(root)
        return PartState(*np.split(stacked, [len(self.forces), len(self.forces) + 6]))


@dataclass(frozen=True, eq=False)
class CondensedPart:
    """A mesh and its ports. Each port is a row that reads one motion from the mesh's unknowns.

    It is condensed when its flexibility is first needed. Its factor belongs to the store, which may drop it.
    """

    name: str
    mesh: Mesh
    ports: sparse.csr_array  # (ports, unknowns)
    factors: FactorStore = field(default_factory=FactorStore, repr=False)

    @property
    def port_count(self) -> int:
        return self.ports.shape[0]

    @property
    def factor(self) -> Factor:
        return self.factors.factor_of(self.mesh)

    @once
    def rigid(self) -> Array:
        """R, (ports, 6): what the ports read under the part's six rigid motions."""
        return self.ports @ rigid_motions(self.mesh)

    @once
    def flexibility(self) -> Array:
        """The flexibility F at the ports, (ports, ports) in mm/N."""
        if not self.load_flexibility():
            self.keep_flexibility(self.factor.flexibility(self.ports))
        return vars(self)["flexibility"]

    def load_flexibility(self) -> bool:
        """Take F from the cache. Returns whether it is now known."""
        if "flexibility" not in vars(self) and (cached := self._cache_entry.read()):
            vars(self)["flexibility"] = cached[0]
        return "flexibility" in vars(self)

    def keep_flexibility(self, flexibility: Array) -> None:
        """Take F as it was computed, here or on another machine, and put it in the cache."""
        vars(self)["flexibility"] = flexibility
        self._cache_entry.write([flexibility])

    @once
    def _cache_entry(self) -> CacheEntry:
        ports = self.ports
        return part_entry("flexibility", [*mesh_arrays(self.mesh), ports.indptr, ports.indices, ports.data])

    def reading(self, shapes: Array) -> Array:
        """What the ports read, (ports, columns), of nodal translations (nodes, 3, columns)."""
        return on_translations(self.mesh, self.ports) @ shapes.reshape(3 * len(shapes), -1)

    def motions(self, state: PartState, patterns: Array | None = None) -> Array:
        """Nodal motions (nodes, unknowns of a node, columns), with `patterns` (nodes, 3, amplitudes)."""
        moved = rigid_motions(self.mesh) @ state.rigid
        if state.forces.any():
            moved += self.factor.solve(self.ports.T @ state.forces)
        moved = moved.reshape(len(self.mesh.points), -1, state.columns)
        if patterns is not None and patterns.size:
            moved[:, :3] += np.tensordot(patterns, state.amplitudes, 1)
        return moved

    def translations(self, state: PartState, patterns: Array | None = None) -> Array:
        """Nodal translations (nodes, 3, columns) in mm."""
        return self.motions(state, patterns)[:, :3]

    def std_field(
        self, state: PartState, patterns: Array | None = None, normals: Array | None = None
    ) -> Array:
        """Standard deviations (nodes, 3), where each column of the state is an independent unit variation.

        With `normals` (nodes, 3), a fourth column holds the standard deviation along them.
        """
        state = state.compressed()
        variance = np.zeros((len(self.mesh.points), 3 if normals is None else 4))
        for start in range(0, state.columns, COLUMNS_AT_ONCE):
            shapes = self.translations(state.take(slice(start, start + COLUMNS_AT_ONCE)), patterns)
            variance[:, :3] += np.einsum("nxc,nxc->nx", shapes, shapes)
            if normals is not None:
                variance[:, 3] += (np.einsum("nx,nxc->nc", normals, shapes) ** 2).sum(axis=1)
        return np.sqrt(variance)


def on_translations(mesh: Mesh, rows: sparse.csr_array) -> sparse.csr_array:
    """Rows over the mesh's unknowns as rows over its 3 x nodes translations, with its elements straight."""
    width = unknowns_per_node(mesh)
    return rows[:, np.flatnonzero(np.arange(rows.shape[1]) % width < 3)]


def patch_ports(mesh: Mesh, patches: Sequence[Patch], counts: Sequence[int]) -> sparse.csr_array:
    """The first `count` of each patch's six motions, as rows over the mesh's unknowns."""
    width = unknowns_per_node(mesh)
    values, columns, lengths = [np.empty(0)], [np.empty(0, dtype=np.int64)], [0]
    for patch, count in zip(patches, counts, strict=True):
        values.append(patch.fit[:count].ravel())
        columns.append(np.tile((patch.nodes[:, None] * width + np.arange(width)).ravel(), count))
        lengths += [width * len(patch.nodes)] * count
    entries = (np.concatenate(values), np.concatenate(columns), np.cumsum(lengths))
    return sparse.csr_array(entries, shape=(len(lengths) - 1, width * len(mesh.points)))


def directed_ports(mesh: Mesh, shares: sparse.csr_array, directions: Array) -> sparse.csr_array:
    """Rows that read a weighted mean of the nodes' translations, each along its own direction."""
    width = unknowns_per_node(mesh)
    rows = np.repeat(np.arange(shares.shape[0]), np.diff(shares.indptr))
    values = (shares.data[:, None] * directions[rows]).ravel()
    columns = (shares.indices[:, None].astype(np.int64) * width + np.arange(3)).ravel()
    return sparse.csr_array(
        (values, columns, shares.indptr * 3), shape=(shares.shape[0], width * shares.shape[1])
    )
