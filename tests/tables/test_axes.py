"""The direction along which a reading was taken, and rows that are no parts."""

import numpy as np
import pytest
from tables.files import saved
from variation.panels import PLACES, estimated, points

from cases import lap_joint, lap_meshes, point, run
from compliant.case.measured_data import read_points
from compliant.case.variation import Data
from compliant.errors import InputError
from compliant.readers.tables import read_measurements

X, Y, Z, DOWN = (1, 0, 0), (0, 1, 0), (0, 0, 1), (0, 0, -1)
PARTS = "S1,0.4,0.1\nS2,0.5,0.3\nS3,0.6,0.1\nS4,0.5,0.3\n"


@pytest.fixture
def read(tmp_path):
    def read(text, directions, name="table.csv", **options):
        return read_measurements(saved(tmp_path, text, name), [*directions], directions=directions, **options)

    return read


@pytest.mark.parametrize(
    ("text", "direction"),
    [
        ("serial,point,axis,deviation\nS1,P1,Y,0.4", Y),
        ("serial,point,axis,deviation\nS1,P1,-Z,0.4", DOWN),
        ("serial,point,Richtung,deviation\nS1,P1,Z-,0.4", DOWN),
        ("serial,point,축,deviation\nS1,P1,Y축,0.4", Y),
        ("serial,point,direction,deviation\nS1,P1,0 0 -2,0.4", DOWN),
        ("serial,point,i,j,k,deviation\nS1,P1,0,0,-1,0.4", DOWN),
        ("serial,point,axis,i,j,k,deviation\nS1,P1,T,0,0,-1,0.4", DOWN),
        ("serial,point,axis,i,j,k,deviation\nS1,P1,Z,0,0,-1,0.4", Z),
        ("serial,point,i,j,k,deviation\nS1,P1.Z,0,0,-1,0.4", Z),
        ("serial,point,dy\nS1,P1,0.4", Y),
        ("serial,point,deviation\nS1,P1.Y,0.4", Y),
        ("serial,point,dx,dy,dz\nS1,P1,0.1,0.2,0.4", Z),
        ("serial,point,axis,deviation\nS1,P1,X,0.1\nS1,P1,Z,0.4", Z),
        ("serial,P1.Y\nS1,0.4", Y),
        ("serial,P1.X,P1.Z [mm]\nS1,0.1,0.4", Z),
        ("serial,P1,\n,x,z\nS1,0.1,0.4", Z),
        ("serial,P1,P1\n,X,Z\nS1,0.1,0.4", Z),
        ("serial,P1\naxis,Y\nS1,0.4", Y),
        ("serial,P1,P2\naxis,-Z,Y\nS1,0.4,0.1", DOWN),
        ("axis,Y,Z\nserial,P1,P2\nS1,0.4,0.1", Y),
        ("serial,P1\ni,0\nj,0\nk,-1\nS1,0.4", DOWN),
    ],
)
def test_a_reading_has_the_direction_that_its_file_gives(read, text, direction):
    table = read(text, {"P1": DOWN})
    assert (table.deviations.tolist(), table.directions, table.warnings) == ([[0.4]], {"P1": direction}, ())


@pytest.mark.parametrize(
    "description",
    [
        "K2002/1 P1.X\nK2002/2 P1.Z",
        "K2001/1 P1.X\nK2002/1 flange\nK2001/2 P1.Z\nK2002/2 flange",
        "K2001/1 P1\nK2002/1 X\nK2001/2 P1\nK2002/2 Z",
        "K2002/1 P1\nK2009/1 120\nK2002/2 P1\nK2009/2 122",
    ],
)
def test_the_case_chooses_among_the_axes_of_a_dfq_file(read, description):
    table = read(f"{description}\nK0001/1 0.1\nK0001/2 0.4\n", {"P1": DOWN}, "a.dfq")
    assert (table.deviations.tolist(), table.directions) == ([[0.4]], {"P1": Z})


@pytest.mark.parametrize(
    ("text", "asked", "warning"),
    [
        ("serial,point,axis,deviation\nS1,P1,D,0.4", {"P1": Z}, '"d" is no axis'),
        ("serial,point,Os,deviation\nS1,P1,Z,0.4", {"P1": Z}, 'axis = "Os"'),
        ("serial,P1.Z\nS1,0.4", {"P1.Z": DOWN}, "its signs are changed"),
        ("serial,Hole X\nS1,0.4", {"Hole X": Z}, "taken along the case's `direction`"),
    ],
)
def test_a_doubtful_axis_is_mentioned(read, text, asked, warning):
    assert warning in read(text, asked).warnings[0]


def test_a_point_keeps_one_direction(read):
    with pytest.raises(InputError, match=r"row 3.*another direction than in row 2"):
        read("serial,point,i,j,k,deviation\nS1,P1,0,0,1,0.4\nS2,P1,0,0,-1,0.4", {"P1": Z})


@pytest.mark.parametrize(
    ("upper", "lower", "is_known"),
    [
        ("UpTol", "LoTol", True),
        ("+Tol", "-Tol", True),
        ("Obere Grenze", "Untere Grenze", True),
        ("상한", "하한", True),
        ("上限値", "下限値", True),
        ("Верхний предел", "Нижний предел", True),
        ("Yläraja", "Alaraja", False),
        ("Limit 1", "Limit 2", False),
    ],
)
def test_rows_of_limits_are_no_parts(read, upper, lower, is_known):
    limits = f"{upper},1.5,1.5\n{lower},-1.5,-1.5\n"
    for body in (limits + PARTS, PARTS + limits):
        table = read("serial,P1,P2\n" + body, {"P1": Z, "P2": Z})
        np.testing.assert_allclose(table.deviations[:, 0], [0.4, 0.5, 0.6, 0.5])
        assert bool(table.warnings) != is_known


def test_a_limit_may_be_labelled_beside_a_running_number(read):
    text = "no,kind,P1\n1,USL,1.5\n2,,0.4\n3,,0.5\n4,,0.6\n"
    assert read(text, {"P1": Z}).deviations.ravel().tolist() == [0.4, 0.5, 0.6]


def test_columns_of_readings_may_be_given_by_number(read):
    assert read("a,b,c\nS1,0.1,0.4", {"P1": Z}, columns={"P1": 3}).deviations.tolist() == [[0.4]]
    long = {"serial": 1, "point": 2, "deviation": 3}
    assert read("a,b,c\nS1,P1,0.4", {"P1": Z}, columns=long).deviations.tolist() == [[0.4]]
    with pytest.raises(InputError, match="Put a row of headings"):
        read("S1,P1,0.4\nS2,P1,0.5", {"P1": Z}, columns=long)


def test_a_case_turns_the_readings_of_an_axis_and_refuses_another(tmp_path):
    saved(tmp_path, "serial,P1.Z,P2.Z\n" + PARTS)
    model = {"model": "measured", "file": "*.csv", "points": points(PLACES[:2], "-z")}
    assert estimated(tmp_path, model).mean == pytest.approx([-0.5, -0.2])
    with pytest.raises(InputError, match=r'"P1" along .*the z axis'):
        estimated(tmp_path, model | {"points": points(PLACES[:2], "y")})


def test_prototypes_may_come_one_to_a_file_and_along_an_axis(tmp_path):
    for number, value in enumerate((0.4, 0.6)):
        saved(tmp_path, f"K2002/1 seam.X\nK2002/2 seam.Z\nK0001/1 0\nK0001/2 {value}\n", f"{number}.dfq")
    measures = [point("seam", "upper", (90, 20, 1), "-z"), point("other", "upper", (90, 30, 1))]
    tables = lap_joint() | {"measures": measures, "prototypes": ["0.dfq", "1.dfq"]}
    assert run(tmp_path, lap_meshes(), **tables).measures["seam"].prototypes.mean == pytest.approx(-0.5)


@pytest.mark.parametrize(
    "label", ["75% Tol", "x̄+3s", "X-bar", "Xquer", "Mittelw.", "Stdabw", "Q99.865", "X0.135%"]
)
def test_a_limit_with_a_number_or_an_abbreviation_is_no_part(read, label):
    table = read(f"serial,point,deviation\n{label},P1,1.5\nS1,P1,0.4\nS2,P1,0.5\n", {"P1": Z})
    assert table.deviations.tolist() == [[0.4], [0.5]]


def test_a_limit_may_be_labelled_behind_its_values(read):
    text = "P1,P2,Remark\n1.5,1.5,Upper limit\n0.1,0.2,\n0.2,0.1,\n0.9,0.9,out of tolerance\n"
    table = read(text, {"P1": Z, "P2": Z})
    assert table.deviations[:, 0].tolist() == [0.1, 0.2, 0.9]


@pytest.mark.parametrize(("heading", "warned"), [("Koordinate", True), ("Valid", False)])
def test_a_column_of_y_alone_is_mentioned_unless_it_holds_ticks(read, heading, warned):
    table = read(f"serial,point,{heading},deviation\nS1,P1,Y,0.4\n", {"P1": Z})
    assert any("axes" in warning for warning in table.warnings) == warned


@pytest.mark.parametrize("name", ["Maß Ø±0.5", "„Spaltmaß“"])
def test_western_letters_that_pass_for_utf8_stay_western(tmp_path, name):
    (tmp_path / "a.csv").write_bytes(f"serial,{name},P2\n{PARTS}".encode("cp1252"))
    assert read_measurements(tmp_path / "a.csv").names == (name, "P2")


def test_a_reading_askew_of_the_point_gets_a_warning(tmp_path):
    saved(tmp_path, f"serial,P1.Z,P2.Z\n{PARTS}", "a.csv")
    slanted = {"name": "P1", "at": [0, 0, 0], "direction": [0.342, 0, 0.94]}  # 20° from z
    model, warnings = Data.model_validate({"part": "a", "file": "a.csv", "points": [slanted]}), []
    read_points(model, tmp_path / "case.toml", warnings)
    assert ["20° from" in warning for warning in warnings] == [True]
