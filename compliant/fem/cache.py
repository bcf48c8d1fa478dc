"""What is costly to compute for a part, kept in the disk cache."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
import scipy

from compliant.array_cache import CacheEntry, code_digest
from compliant.fem.attachment import Patch, attach
from compliant.fem.surface import Surface
from compliant.mesh import Array, Mesh

_COMPUTING_PACKAGES = "assembly", "fem", "variation"


def part_entry(kind: str, given: Iterable[Array]) -> CacheEntry:
    """The place in the cache of some arrays of a part. `given` is everything that they depend on."""
    return CacheEntry(kind, given, _code)


def remembered(kind: str, given: Iterable[Array], compute: Callable[[], list[Array]]) -> list[Array]:
    """The arrays that `compute` gives, from the cache if it has them."""
    return part_entry(kind, given).read_or_compute(compute)


def patches_on(mesh: Mesh, surface: Surface, points: Array, diameters: Array) -> list[Patch]:
    """The patches that `attach` gives, from the cache if it has them."""

    def compute() -> list[Array]:
        patches = attach(surface, points, diameters)
        return [
            np.array([[*p.position, *p.normal, p.thickness, p.diameter] for p in patches]),
            np.cumsum([len(p.nodes) for p in patches])[:-1],
            np.concatenate([p.nodes for p in patches]),
            np.concatenate([p.fit for p in patches], axis=1),
        ]

    if not len(points):
        return []
    figures, ends, nodes, fits = remembered("patches", [*mesh_arrays(mesh), points, diameters], compute)
    return [
        Patch(row[:3], row[3:6], row[6], row[7], covered, fit)
        for row, covered, fit in zip(
            figures, np.split(nodes, ends), np.split(fits, ends, axis=1), strict=True
        )
    ]


def remembered_shapes(
    kind: str,
    mesh: Mesh,
    held: scipy.sparse.csr_array,
    figures: Array | list[float],
    compute: Callable[[], list[Array]],
) -> list[Array]:
    """What `compute` gives for a mesh held on some rows. `figures` are all else that it depends on."""
    given = [*mesh_arrays(mesh), held.indptr, held.indices, held.data, np.array(figures)]
    return remembered(kind, given, compute)


def mesh_arrays(mesh: Mesh) -> list[Array]:
    """Everything that a mesh's stiffness depends on."""
    keys = "nodes", "thickness", "youngs_modulus", "poisson_ratio"
    kinds = np.array([block.kind for block in mesh.blocks])
    return [mesh.points, kinds, *(getattr(block, key) for block in mesh.blocks for key in keys)]


@cache
def _code() -> bytes:
    """A hash of the versions of all that computes an entry."""
    versions = [np.__version__, scipy.__version__]
    for package in ("compliant", "scikit-fem"):
        with suppress(metadata.PackageNotFoundError):
            versions.append(metadata.version(package))
    return code_digest(versions, [Path(__file__).parents[1] / package for package in _COMPUTING_PACKAGES])
