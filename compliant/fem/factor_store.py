"""Keeps as many of the parts' factors as fit in a budget. Those of a whole body would take 7 GB."""

import threading
from collections.abc import Iterable

from compliant.array_cache import digest
from compliant.fem.cache import mesh_arrays
from compliant.fem.elimination import Ordering
from compliant.fem.factor import Factor
from compliant.fem.stiffness import rigid_motions, stiffness_matrix
from compliant.mesh import Mesh

KEPT_BYTES = 1_200_000_000


class FactorStore:
    """The parts' factors that fit in a budget of memory.

    The first factors to come are kept, since the parts are always taken in the same order. Each thread also
    keeps the last factor that it asked for, so one part's work factorises it once.
    """

    def __init__(self, kept_bytes: int = KEPT_BYTES) -> None:
        self._room, self._lock, self._latest = kept_bytes, threading.Lock(), threading.local()
        self._kept: dict[str, Factor] = {}
        self._orderings: dict[str, Ordering] = {}  # of all the meshes; they are small

    def __reduce__(self) -> tuple[type, tuple[int]]:
        """Pickle as an empty store, since a copy is for another machine."""
        return FactorStore, (0,)

    def factor_of(self, mesh: Mesh) -> Factor:
        if getattr(self._latest, "mesh", None) is not mesh:
            self._latest.mesh = self._latest.factor = None  # frees its memory first
            self._latest.factor, self._latest.mesh = self._kept_or_new(mesh), mesh
        return self._latest.factor

    def keep_only(self, meshes: Iterable[Mesh]) -> None:
        """Drop the factors of all other meshes."""
        if not self._orderings:
            return
        keys = {digest(mesh_arrays(mesh)) for mesh in meshes}
        with self._lock:
            for key in self._orderings.keys() - keys:
                del self._orderings[key]
                self._room += self._kept.pop(key).nbytes if key in self._kept else 0

    def _kept_or_new(self, mesh: Mesh) -> Factor:
        if (key := digest(mesh_arrays(mesh))) in self._kept:
            return self._kept[key]
        factor = Factor.of(stiffness_matrix(mesh), rigid_motions(mesh), self._orderings.get(key))
        self._orderings[key] = factor.ordering
        with self._lock:
            if factor.nbytes <= self._room:
                self._kept[key], self._room = factor, self._room - factor.nbytes
        return factor
