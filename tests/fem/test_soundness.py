import numpy as np
import pytest
from grids import brick, plate

from compliant.errors import InputError
from compliant.fem.solid import KINDS
from compliant.fem.soundness import check_mesh
from compliant.fem.stiffness import stiffness_matrix
from compliant.mesh import Cells, Mesh


def one(kind, corners):
    return Mesh(np.array(corners, float), (Cells.of(kind, range(len(corners)), ids=[71]),))


def merged(first, second):
    """One mesh of both, in which nodes at the same place are the same node."""
    points, number = np.unique(np.vstack([first.points, second.points]), axis=0, return_inverse=True)
    (mine,), (other,) = first.blocks, second.blocks
    firsts, others = number[mine.nodes], number[other.nodes + len(first.points)]
    if mine.kind == other.kind:
        return Mesh(points, (Cells.of(mine.kind, np.vstack([firsts, others])),))
    return Mesh(points, (Cells.of(mine.kind, firsts), Cells.of(other.kind, others)))


@pytest.mark.parametrize(
    "mesh",
    [
        plate(100, 50, 6, 4, "mixed"),
        plate(1000, 1, 1, 1),
        *(brick((30, 20, 1), (2, 2, 1), kind) for kind in KINDS),
        merged(brick((9, 9, 9), (1, 1, 1)), brick((9, 9, 9), (1, 1, 1), "wedge", origin=(9, 0, 0))),
    ],
)
def test_a_sound_mesh_passes(mesh):
    check_mesh(mesh)


@pytest.mark.parametrize(
    ("kind", "corners"),
    [
        ("triangle", [[0, 0, 0], [5, 5, 5], [10, 10, 10]]),
        ("triangle", [[1, 2, 3]] * 3),
        ("quad", [[0, 0, 0], [10, 0, 0], [0, 10, 0], [10, 10, 0]]),
        ("quad", [[0, 0, 0], [10, 0, 0], [2, 7, 0], [9, 10, 0]]),
        ("quad", [[0, 0, 0], [10, 0, 0], [1, 1, 0], [0, 10, 0]]),
        ("tetra", [[0, 0, 0], [10, 0, 0], [0, 10, 0], [5, 5, 0]]),
        ("hexahedron", np.array(KINDS["hexahedron"].corners)[[0, 1, 2, 3, 5, 4, 7, 6]]),
        ("wedge", np.array(KINDS["wedge"].corners)[[0, 1, 2, 3, 5, 4]]),
    ],
    ids=["line", "point", "bow tie", "crossed", "dart", "flat", "crossed brick", "crossed wedge"],
)
def test_a_degenerate_element_is_named_with_its_place(kind, corners):
    with pytest.raises(InputError, match=r"element 71 at \[.*\] is degenerate.*Remesh"):
        check_mesh(one(kind, corners))


def test_a_slightly_concave_quad_passes_and_has_a_sound_stiffness():
    mesh = plate(10, 10, 1, 1)
    mesh.points[3] = 4.5, 4.5, 0
    check_mesh(mesh)
    energies = np.linalg.eigvalsh(stiffness_matrix(mesh).toarray())
    assert energies[0] > -1e-12 * energies[-1] and energies[6] > 1e-8 * energies[-1]


@pytest.mark.parametrize(
    "mesh",
    [
        merged(plate(20, 20, 2, 2), plate(10, 10, 1, 1, origin=(50, 0, 0))),
        merged(plate(20, 20, 2, 2), plate(10, 10, 1, 1, origin=(20, 20, 0))),
        merged(brick((20, 20, 5), (2, 2, 1)), brick((10, 10, 5), (1, 1, 1), origin=(20, 0, 5))),
    ],
    ids=["apart", "shells on one node", "solids on one edge"],
)
def test_loose_pieces_are_counted_and_the_smallest_is_named(mesh):
    with pytest.raises(
        InputError, match=r"2 loose pieces; the smallest has 1 of the 5 elements.* element 5 "
    ):
        check_mesh(mesh)


@pytest.mark.parametrize(
    ("mesh", "words"),
    [
        (Mesh(np.zeros((3, 3)), ()), "no shell or solid elements"),
        (one("triangle", [[0, 0, 0], [1, 0, 0], [0, np.nan, 0]]), "NaN"),
        (merged(plate(20, 20, 2, 2), plate(10, 10, 1, 1)), "element 5 .* same nodes as another"),
        (merged(plate(9, 9, 1, 1), brick((9, 9, 9), (1, 1, 1))), "mixes shells and solids"),
    ],
)
def test_other_faults_are_told(mesh, words):
    with pytest.raises(InputError, match=words):
        check_mesh(mesh)
