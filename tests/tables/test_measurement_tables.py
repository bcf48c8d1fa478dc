"""Measured parts in each layout of table."""

import numpy as np
import pytest
from tables.files import DEVIATIONS, LAYOUTS, NAMES, SERIALS, STYLES, saved

from compliant.errors import InputError
from compliant.readers.tables import read_measurements

HEAD = "serial,A1,A2\n"
PARTS = "1,0.1,0.2\n2,0.3,0.5\n"
GROUPED = "serial,A1,,A2,\n,nominal,dev,nominal,dev\n1,1,0.1,2,0.2\n2,1,0.3,2,0.5"
AXES = "serial,A1,,A2,\n,x,z,x,z\n1,0.7,0.1,0.2,0.8\n2,0.9,0.3,0.5,0.6"


@pytest.fixture
def read(tmp_path):
    return lambda content, names=NAMES, **more: read_measurements(saved(tmp_path, content), names, **more)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_means_the_same_however_it_is_saved(read, layout, style):
    content = STYLES[style](LAYOUTS[layout])
    for names in (NAMES, None):
        table = read(content, names)
        assert ([*table.names], table.serials, table.warnings) == (NAMES, SERIALS, ())
        np.testing.assert_allclose(table.deviations, DEVIATIONS, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("a2,a1\n0.2,0.1\n0.5,0.3", {}),
        ("date,A1,A2\n2024-01-01,0.1,0.2\n2024-01-01,0.3,0.5", {}),
        (f"{HEAD}+Tol,1,1\n-Tol,-1,-1\n{PARTS}Mean,0.2,0.35\nStd. dev.,0.1,0.2\nCpk,1.3,1.2", {}),
        ("serial,A1 [µm],A2 (cm)\n1,100,0.02\n2,300,0.05", {}),
        (f"{HEAD}Nominal,100,200\n{PARTS}", {}),
        (f"{HEAD}1,1.1,200.2\n2,1.3,200.5", {"nominals": {"A1": 1, "A2": 200}}),
        (f"{HEAD}Nominal,2,3\n{PARTS}", {"values": "deviation"}),
        ("serial,MP 8,MP 7\n" + PARTS, {"columns": {"A1": "MP 8", "A2": "mp 7"}}),
        ("serial,die,A1,A2\n1,L,0.1,0.2\n1,R,4,4\n2,L,0.3,0.5", {"where": {"die": "l"}}),
        (GROUPED, {"columns": {"A1": "A1 dev", "A2": "A2 dev"}}),
        (AXES, {"columns": {"A1": "A1-z", "A2": "A2.X"}}),
        ("Teil;Merkmal;Ist;Soll\n1;A1;10,1;10\n;A2;20,2;20\n2;A1;10,3;\n;A2;20,5;", {}),
        ("part,feature,value,unit\n1,A2,200,µm\n2,a1,0.3,mm\n2,A2,0.5,mm\n1,A1,0.1,mm", {}),
        (
            "u,v,w\n1,A1,0.1\n1,B,0.2\n2,A1,0.3\n2,B,0.5",
            {"columns": {"serial": "u", "point": "v", "deviation": "w", "A2": "B"}},
        ),
    ],
)
def test_other_usual_forms_give_the_deviations(read, text, options):
    table = read(text, **options)
    np.testing.assert_allclose(table.deviations, [[0.1, 0.2], [0.3, 0.5]])
    assert table.warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "serial,A1.X,A1_y\n1,0.1,0.2",
        "serial,point,dx,dy\n1,A1,0.1,0.2",
        "serial,point,axis,nominal,measured\n1,A1,X,10,10.1\n1,A1,Y,20,20.2",
        "serial,point,nominal x,nominal y,actual x,actual y\n1,A1,10,20,10.1,20.2",
    ],
)
def test_a_point_may_be_read_along_several_axes(read, text):
    assert read(text, None).names == ("A1-x", "A1-y")
    np.testing.assert_allclose(read(text, ["A1-y", "A1-x"]).deviations, [[0.2, 0.1]])
    with pytest.raises(InputError, match="give the point one of these directions"):
        read(text, ["A1"])


def test_a_table_may_give_the_place_and_direction_of_its_points(read):
    table = read("serial,point,x,y,z,i,j,k,deviation\n1,A1,10,20,30,0,0,-2,0.3", None)
    assert table.points == {"A1": ((10, 20, 30), (0, 0, -1))}


@pytest.mark.parametrize("mark", ["", "n/a", "NaN", "-", "#N/A"])
def test_a_missing_reading_is_not_a_zero(read, mark):
    for text in (f"{HEAD}1,{mark},0.2", f"serial,point,deviation\n1,A1,{mark}\n1,A2,0.2"):
        np.testing.assert_array_equal(read(text).deviations, [[np.nan, 0.2]])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (HEAD + PARTS + ",0.2,0.35", "row 4: left out, since the values are a statistic"),
        (HEAD + PARTS + "3,,", 'parts with no reading are left out: "3"'),
        (HEAD + PARTS + "2,0.3,0.5", "equal readings of the same part count once"),
        ("Deviations [1/100 mm]\n" + HEAD + PARTS, '"1/100 mm" is not taken for the unit'),
        ("point,value\nA1,0.1\nA2,0.2\nA1,0.3\nA2,0.5", "no column of serials"),
    ],
)
def test_a_doubtful_row_is_mentioned(read, text, warning):
    table = read(text)
    assert table.deviations.tolist() == [[0.1, 0.2], [0.3, 0.5]]
    [found] = table.warnings
    assert warning in found


def test_a_large_deviation_needs_values_to_confirm_it(read):
    with pytest.raises(InputError, match='If it is true, set values = "deviation"'):
        read(HEAD + "1,30,0.2")
    assert "a lot for sheet metal" in read(HEAD + "1,30,0.2", values="deviation").warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD, "there are no readings"),
        ("serial,A1,A22\n" + PARTS, 'no readings of "A2". Did you mean "A22"'),
        ("serial,A1,A2,a1\n1,0.1,0.2,0.3", '"A1" could be any of'),
        (GROUPED, '"A1" stands over several columns in row 2.*"A1 dev"'),
        (AXES, 'The file has "A1 x", "A1 z"'),
        ("point,P001,P002\nA1,0.1,0.2\nA2,0.3,0.4", "transpose"),
        (HEAD + "1,100.1,200.2\n2,99.9,200", "look like coordinates"),
        (HEAD + PARTS + "3,0.1,9999", "row 4.*marks a failed reading"),
        (HEAD + "Nominal,2,3\n" + PARTS, "may be deviations or actual values"),
        (HEAD + "Nominal,20,\n1,20.1,0.2", '"A2" is an actual value with no nominal'),
        (HEAD + PARTS + "1,0.4,0.2", 'row 4: part "1" has another reading of "A1" in row 2'),
        (HEAD + "1,<0.01,0.2", 'row 2, column "A1": "<0.01" is not a number'),
        ("serial;A1;A2\n1;1,728;1,137", "may be 1.728 or 1728"),
        (f"Units: mm\n{HEAD}{PARTS}Units: inch\n3,0.01,0.02", "several units"),
        ("serial,point,dx,dy [µm]\n1,A1,1,2", "not in one unit"),
        ("serial,point,actual\n1,A1,1.1\n1,A2,0.2", "an actual value with no nominal"),
        ("point,value\nA1,0.1\nA2,0.2\nA1,0.3", "different numbers of readings"),
    ],
)
def test_what_could_be_misread_is_refused_by_name(read, text, message):
    with pytest.raises(InputError, match=rf"^table\.csv.*{message}"):
        read(text)
