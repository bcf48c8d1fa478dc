"""STL, and the formats that go through meshio and pyvista."""

import meshio
import numpy as np
import pytest
from decks.damage import damaged
from decks.writers import CUBE, SHAPES, values_of, warning_with
from hypothesis import given, settings
from hypothesis import strategies as st

from compliant.errors import InputError
from compliant.readers.decks import limits, read_deck
from compliant.readers.decks.summary import shell_area

SQUARE = meshio.Mesh(CUBE[:4] * 10, [("triangle", [[0, 1, 2], [0, 2, 3]])])
POLYDATA = """# vtk DataFile Version 3.0
Two squares
ASCII
DATASET POLYDATA
POINTS 6 float
0 0 0  1 0 0  1 1 0  0 1 0  2 0 0  2 1 0
POLYGONS 1 5
4 0 1 2 3
TRIANGLE_STRIPS 1 5
4 2 1 5 4
POINT_DATA 6
SCALARS Thickness float
LOOKUP_TABLE default
1 2 2 1 2 2
"""
# Version 2 lists the quad once for each of its groups, and the triangle is a face of the tetrahedron.
GMSH_2 = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n3\n2 1 "Träger"\n2 2 "all"\n3 1 "block"\n$EndPhysicalNames
$Nodes\n5\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n9 0 0 1\n$EndNodes
$Elements\n4\n1 3 2 1 1 1 2 3 4\n2 3 2 2 1 1 2 3 4\n3 2 2 2 2 1 2 9\n4 4 2 1 1 1 2 4 9\n$EndElements
"""
# Only the first of the two surfaces is in a physical group.
GMSH_4 = """$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n2 7 "flange"\n$EndPhysicalNames
$Entities\n0 0 2 0\n1 0 0 0 1 1 0 1 7 0\n2 0 0 0 1 1 0 0 0\n$EndEntities
$Nodes\n1 4 1 4\n2 1 0 4\n1\n2\n3\n4\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n$EndNodes
$Elements\n2 2 1 2\n2 1 2 1\n1 1 2 3\n2 2 2 1\n2 1 3 4\n$EndElements
"""
OBJ = """v 0 0 0 .5 .5 .5\nv 2 0 0\nv 2 1 0 1\nv 0 1 0\ng web\nf -4/1 -3/1\\\n-2/1 -1/1
v 3 0 0\ng tip\nf 2 -1 3 # a triangle
"""


def read_text(path, text, encoding="utf-8"):
    path.write_text(text, encoding=encoding)
    return read_deck(path)


@pytest.mark.parametrize("binary", [False, True])
def test_the_facets_of_an_stl_file_share_their_nodes(tmp_path, binary):
    SQUARE.write(tmp_path / "a.stl", binary=binary)
    mesh = read_deck(tmp_path / "a.stl").mesh
    assert (len(mesh.points), mesh.element_count, shell_area(mesh)) == (4, 2, 100)


@pytest.mark.parametrize("binary", [False, True])
@settings(max_examples=30)
@given(kept=st.floats(0, 0.95))
def test_an_stl_file_that_is_cut_short_is_refused(tmp_path_factory, binary, kept):
    path = tmp_path_factory.getbasetemp() / "cut.stl"
    SQUARE.write(path, binary=binary)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"cut\.stl"):
        read_deck(path)


@settings(max_examples=50)
@given(seed=st.integers(0, 2**32))
def test_a_damaged_stl_file_raises_only_input_error(tmp_path_factory, seed):
    path = tmp_path_factory.getbasetemp() / "damaged.stl"
    SQUARE.write(path, binary=False)
    try:
        assert np.isfinite(read_text(path, damaged(path.read_text(), seed)).mesh.points).all()
    except InputError as error:
        assert str(error).startswith(str(path))


def test_polydata_gives_polygons_strips_and_thickness_at_points(tmp_path):
    mesh = read_text(tmp_path / "a.vtk", POLYDATA).mesh
    assert (shell_area(mesh), values_of(mesh, "thickness")) == (2, [2, 2, 1.5])
    corners = mesh.points[mesh.blocks[0].nodes]
    assert np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2].tolist() == [1, 1]


def test_a_vtu_file_gives_thickness_at_cells(tmp_path):
    cells = [("quad", [[0, 1, 2, 3]]), ("wedge", [[0, 1, 3, 4, 5, 7]])]
    meshio.Mesh(CUBE, cells, cell_data={"thickness": [[0.8], [0.0]]}).write(tmp_path / "a.vtu")
    mesh = read_deck(tmp_path / "a.vtu").mesh
    quad, wedge = mesh.blocks
    assert quad.thickness.tolist() == [0.8]
    assert np.linalg.det(mesh.points[wedge.nodes[0, 1:4]] - mesh.points[wedge.nodes[0, 0]]) == 1


def test_gmsh_2_gives_each_cell_once_and_no_skin_on_a_solid(tmp_path):
    deck = read_text(tmp_path / "a.txt", GMSH_2, "utf-16")
    assert [(cells.kind, len(cells)) for cells in deck.mesh.blocks] == [("quad", 1), ("tetra", 1)]
    for name, kind in (("TRÄGER", "quad"), ("all", "quad"), ("block", "tetra")):
        assert [cells.kind for cells in deck.select(names=[name]).blocks] == [kind]
    assert "1 triangle" in warning_with(deck, "only cover the solids")


def test_gmsh_4_may_have_cells_outside_its_groups(tmp_path):
    deck = read_text(tmp_path / "a.msh", GMSH_4)
    assert (shell_area(deck.mesh), shell_area(deck.select(names=["flange"]))) == (1, 0.5)


def test_an_obj_file_has_its_repeated_nodes_merged(tmp_path):
    text = (
        "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 0 0\nv 1 1 0\nv 0 1 0\nvn 0 0 1\nf 1//1 2//1 3//1\nf 4//1 5//1 6//1\n"
    )
    mesh = read_text(tmp_path / "a.obj", text).mesh
    assert (len(mesh.points), shell_area(mesh)) == (4, 1)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.vtk", POLYDATA[: POLYDATA.index("5 4")]),
        ("a.msh", GMSH_2[:-30]),
        ("a.msh", GMSH_2.replace("1 2 4 9", "1 2 4 7")),
        ("a.ply", "ply\nformat ascii 1.0\nelement vertex 3\n"),
        ("a.obj", "v 0 0 x\n"),
    ],
    ids=["vtk cut short", "gmsh cut short", "gmsh without a node", "ply cut short", "obj with a letter"],
)
def test_a_damaged_file_is_refused_in_silence(tmp_path, capfd, name, text):
    with pytest.raises(InputError, match=name):
        read_text(tmp_path / name, text)
    assert capfd.readouterr() == ("", "")


def test_a_reader_that_never_ends_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LIBRARY_SECONDS", 0.2)
    with pytest.raises(InputError, match="does not come to an end"):
        read_text(tmp_path / "a.off", "OFF\n")


@pytest.mark.parametrize("name", ["a.vtu", "a.xdmf"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_refused(tmp_path, name, encoding):
    with pytest.raises(InputError, match="XML entities"):
        read_text(tmp_path / name, '<!DOCTYPE a [<!ENTITY b "c">]><VTKFile>&b;</VTKFile>', encoding)


def gmsh_data(section, *rows):
    return (
        f'${section}\n1\n"Thickness"\n1\n0\n3\n0\n1\n{len(rows)}\n' + "\n".join(rows) + f"\n$End{section}\n"
    )


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (gmsh_data("ElementData", "2 2.0", "1 0.8"), [0.8, 2]),
        (gmsh_data("ElementData", "2 2.0"), [np.nan, 2]),
        (gmsh_data("ElementData", "2 2.0") + gmsh_data("ElementData", "1 0.8"), [0.8, 2]),
        (gmsh_data("NodeData", "4 4", "3 1", "2 1", "1 1"), [1, 2]),
        (gmsh_data("ElementNodeData", "2 3 1 2 3"), [np.nan, 2]),
    ],
)
def test_gmsh_data_find_their_cells_by_tag(tmp_path, data, expected):
    deck = read_text(tmp_path / "a.msh", GMSH_4 + data)
    np.testing.assert_equal(values_of(deck.mesh, "thickness"), expected)
    assert deck.warnings == ()


def test_gmsh_data_that_change_or_fit_no_cell_are_warned_of(tmp_path):
    deck = read_text(tmp_path / "a.msh", GMSH_4 + gmsh_data("ElementData", "1 1", "1 2", "2 2", "9 2"))
    assert values_of(deck.mesh, "thickness") == [2, 2]
    assert "1 cells" in warning_with(deck, "several values")
    assert "1 cells" in warning_with(deck, "lacks")


def test_a_gmsh_surface_is_in_each_of_its_physical_groups(tmp_path):
    deck = read_text(tmp_path / "a.msh", GMSH_4.replace("0 1 7 0", "0 2 8 7 0"))
    assert [shell_area(deck.select(properties=[tag])) for tag in (7, 8)] == [0.5, 0.5]


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["2.2", "4.0", "4.1"])
@pytest.mark.parametrize("kind", ["tetra10", "hexahedron20"])
def test_gmsh_files_from_meshio_keep_their_mid_side_nodes(tmp_path, version, binary, kind):
    points = SHAPES[kind]
    mesh = meshio.Mesh(points, [(kind, np.arange(len(points), dtype=np.int32)[None])])
    meshio.gmsh.write(tmp_path / "a.msh", mesh, version, binary)
    read = read_deck(tmp_path / "a.msh").mesh
    np.testing.assert_allclose(read.points[read.blocks[0].nodes[0]], points)


@settings(max_examples=100)
@given(seed=st.integers(0, 2**32), text=st.sampled_from([GMSH_2, GMSH_4, OBJ]))
def test_a_damaged_gmsh_or_obj_file_raises_only_input_error(tmp_path_factory, seed, text):
    path = tmp_path_factory.getbasetemp() / ("damaged.obj" if text == OBJ else "damaged.msh")
    try:
        assert np.isfinite(read_text(path, damaged(text, seed)).mesh.points).all()
    except InputError as error:
        assert str(error).startswith(str(path))


def test_an_obj_file_may_have_colours_relative_numbers_and_groups(tmp_path):
    deck = read_text(tmp_path / "a.obj", OBJ)
    assert [shell_area(deck.select(names=[name])) for name in ("web", "tip")] == [2, 0.5]
