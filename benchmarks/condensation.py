"""Condensing a part: each step, its speed on two threads, and scikit-fem's forms against code by hand.

The argument `steps` or `forms` runs only that half.

A piece of the stiffness goes through scikit-fem if that adds under 15% to a part's condensation. On the skin
its forms add 2%, while its sum into the sparse matrix would add 126%.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from skfem.assembly.form.coo_data import COOData
from threadpoolctl import threadpool_limits
from timing import best_of

from compliant.fem import integrals, shell, solid, stiffness
from compliant.fem.attachment import attach
from compliant.fem.condensation import patch_ports
from compliant.fem.factor import Factor
from compliant.fem.forms import energy, incompatible_gradients, strain_operator
from compliant.fem.stiffness import element_matrices, nodal_masses, rigid_motions, stiffness_matrix
from compliant.fem.surface import Surface
from compliant.runtime import keep_freed_memory

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from grids import brick, shell_grid

# Each part's mesh, and its number of patches with six ports each.
PARTS = {
    "Skin": (shell_grid(lambda u, v: (1000 * u, 800 * v, 30 * np.sin(3 * u) * np.sin(3 * v)), 140, 112), 220),
    "Rail": (shell_grid(lambda u, v: (400 * u, 100 * v, 20 * np.cos(6 * v)), 55, 19), 24),
    "Tetrahedra": (brick((200, 100, 20), (20, 10, 2), "tetra10"), 24),
    "Hexahedra": (brick((200, 100, 20), (32, 16, 6), "hexahedron"), 24),
}


def attached(mesh, count):
    points = mesh.points[np.random.default_rng(0).choice(len(mesh.points), count)]
    return attach(Surface.of(mesh), points, np.full(count, np.nan))


def condense(mesh, ports):
    return Factor.of(stiffness_matrix(mesh), rigid_motions(mesh)).flexibility(ports)


def steps(mesh, count):
    ports = patch_ports(mesh, attached(mesh, count), [6] * count)
    matrix, rigid = stiffness_matrix(mesh), rigid_motions(mesh)
    factor = Factor.of(matrix, rigid)
    few, many = (np.random.default_rng(0).normal(size=(len(rigid), columns)) for columns in (7, 130))
    order = (6 * factor.ordering.nodes[:, None] + np.arange(6)).ravel()
    held = (matrix.tocsr() + sparse.diags_array(factor.springs))[order][:, order].tocsc()
    print(f"{len(mesh.points):,} nodes, {ports.shape[0]} ports, a factor of {factor.nbytes / 1e6:.0f} MB")
    jobs = {
        "Attachment": lambda: attached(mesh, count),
        "Stiffness": lambda: stiffness_matrix(mesh),
        "Factor": lambda: Factor.of(matrix, rigid),
        "Factor in a known ordering": lambda: Factor.of(matrix, rigid, factor.ordering),
        "Flexibility": lambda: factor.flexibility(ports),
        "Solve, 7 columns": lambda: factor.solve(few),
        "Solve, 130 columns": lambda: factor.solve(many),
    }
    repeats = 2 * max(1, 16_000 // len(mesh.points))
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(2) as two:
        for name, job in jobs.items():
            (seconds,) = best_of(5, job, clock=time.process_time)
            alone, paired = best_of(3, *(partial(repeated, job, repeats, pool) for pool in (one, two)))
            print(f"  {name}: {1e3 * seconds:.1f} ms, {alone / paired:.2f} times as fast on two threads")
    by_splu = partial(splu, held, "NATURAL", 0, options={"SymmetricMode": True})
    print(
        f"  SciPy's splu in the same ordering: {1e3 * best_of(2, by_splu, clock=time.process_time)[0]:.1f} ms"
    )


def repeated(job, repeats, pool):
    for _ in pool.map(lambda _: job() is None, range(repeats)):
        pass


# The integrals by hand, from scikit-fem's nodal basis alone.


def gradients_of(basis):
    """(axes, k, points, elements)"""
    return np.array([function.grad for (function,) in basis.basis]).transpose(1, 0, 3, 2).copy()


def products_of(basis, test, trial):
    return np.einsum("aiqe,bjqe->aibje", test * basis.dx.T.copy(), trial, order="C")


def gradient_products(basis):
    gradients = gradients_of(basis)
    return products_of(basis, gradients, gradients)


def mode_products(basis):
    centre, mapping = np.full((2, 1), 0.5), basis.mapping
    inverse, ratio = mapping.invDF(centre), mapping.detDF(centre) / mapping.detDF(basis.X)
    modes = incompatible_gradients(basis.X, inverse.transpose(2, 3, 0, 1), ratio).T.copy()
    return products_of(basis, modes, np.hstack([gradients_of(basis), modes]))


def value_products(basis):
    values, dx = np.array([np.asarray(function)[0] for (function,) in basis.basis]), basis.dx.T.copy()
    by_x, by_y = np.einsum("iq,bjqe->bije", values, gradients_of(basis) * dx)
    return by_x, by_y, np.einsum("iq,jq,qe->ije", values, values, dx)


def edge_products(basis, element):
    corners, sides = element.refdom.p, range(basis.Nbfun)
    chords = np.roll(corners, -1, axis=1) - corners
    signs = [element.lbasis(corners + chords / 2, side)[0][:, side] @ chords[:, side] for side in sides]
    reference = np.array([element.lbasis(basis.X, side)[0] / signs[side] for side in sides])
    mapped = np.einsum("sxq,xaqe->saqe", reference, basis.mapping.invDF(basis.X).swapaxes(2, 3).copy())
    return np.einsum("saqe,taqe->ste", mapped * basis.dx.T.copy(), mapped)


def shell_areas(points, cells):
    corners = points[cells.nodes]
    return np.linalg.norm(np.cross(corners[:, 2] - corners[:, 0], corners[:, -1] - corners[:, 1]), axis=1) / 2


def solid_stiffness(points, cells):
    gradients, volumes = solid.solid_gradients(points[cells.nodes], cells.kind)
    nu, kept = cells.poisson_ratio, 3 * cells.nodes.shape[1]
    shear = cells.youngs_modulus / (2 * (1 + nu))
    hooke = shear[:, None, None] * np.diag([2.0, 2, 2, 1, 1, 1])
    hooke[:, :3, :3] += (2 * shear * nu / (1 - 2 * nu))[:, None, None]
    matrices = energy(strain_operator(gradients), hooke, volumes)
    if cells.kind != "hexahedron":
        return matrices
    coupling = matrices[:, kept:, :kept]
    return matrices[:, :kept, :kept] - coupling.mT @ np.linalg.solve(matrices[:, kept:, kept:], coupling)


def solid_masses(points, cells):
    return np.abs(solid.solid_volumes(points, cells)) @ solid.KINDS[cells.kind].shapes()[2]


# By scikit-fem, what the package does by hand.


def summed_by_coo_data(mesh):
    width, entries = stiffness.unknowns_per_node(mesh), []
    for cells, matrices in element_matrices(mesh):
        unknowns = (
            (cells.nodes[:, :, None] * width + np.arange(width)).reshape(len(cells), -1).astype(np.int32)
        )
        indices = np.array(np.broadcast_arrays(unknowns[:, :, None], unknowns[:, None])).reshape(2, -1)
        entries.append((indices, matrices.ravel()))
    indices, values = (np.hstack(column) for column in zip(*entries, strict=True))
    return COOData(indices, values, (width * len(mesh.points),) * 2, None).tocsr().tobsr((width, width))


def replacing(job, module, *functions):
    """The job, with `functions` in the place of the module's functions of the same names."""

    def replaced():
        with patch.multiple(module, **{function.__name__: function for function in functions}):
            return job()

    return replaced


def pieces(mesh):
    """Each piece as a pair of jobs with the same result: by hand, and by scikit-fem."""
    matrix, masses = partial(stiffness_matrix, mesh), partial(nodal_masses, mesh)
    summed = {"The sum into the sparse matrix": (matrix, partial(summed_by_coo_data, mesh))}
    if not mesh.blocks[0].is_shell:
        return summed | {
            "Solid stiffness": (replacing(matrix, stiffness, solid_stiffness), matrix),
            "Masses": (replacing(masses, stiffness, solid_masses), masses),
        }
    by_hand = {
        "Membrane and bending": [gradient_products],
        "Incompatible modes": [mode_products],
        "Drilling": [value_products],
        "Transverse shear": [edge_products],
        "All four": [gradient_products, mode_products, value_products, edge_products],
    }
    return (
        {name: (replacing(matrix, integrals, *functions), matrix) for name, functions in by_hand.items()}
        | summed
        | {"Masses": (replacing(masses, shell, shell_areas), masses)}
    )


def cost_of_scikit_fem(mesh, count):
    """In processor time, as a share of the whole condensation with the elements integrated by hand."""
    ports, pairs = patch_ports(mesh, attached(mesh, count), [6] * count), pieces(mesh)
    rounds = 7 if len(mesh.points) > 2000 else 40
    jobs = [partial(condense, mesh, ports), *(job for pair in pairs.values() for job in pair)]
    whole, *times = best_of(rounds, *jobs, clock=time.process_time)
    added = dict(zip(pairs, np.subtract(times[1::2], times[::2]), strict=True))
    whole -= added["All four" if mesh.blocks[0].is_shell else "Solid stiffness"]
    print(f"{len(mesh.points):,} nodes, condensed in {1e3 * whole:.0f} ms. scikit-fem adds:")
    for name, (by_hand, by_forms) in pairs.items():
        expected = by_hand()
        assert abs(by_forms() - expected).max() < 1e-11 * abs(expected).max()
        print(f"  {name}: {added[name] / whole:.0%}")


if __name__ == "__main__":
    keep_freed_memory()
    with threadpool_limits(1):
        if "forms" not in sys.argv:
            for name in "Skin", "Rail":
                print(name, end=": ")
                steps(*PARTS[name])
        if "steps" not in sys.argv:
            for name, part in PARTS.items():
                print(name, end=": ")
                cost_of_scikit_fem(*part)
