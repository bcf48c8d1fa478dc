"""Lists of welds, locators, clamps and measures."""

import pytest
from tables.files import STYLES, WELDS, saved

from compliant.case.measures import PointMeasure
from compliant.case.tools import Clamp, Locator, Weld
from compliant.errors import InputError
from compliant.readers.tables import read_list

HEAD = "name,part1,part2,x,y,z\n"
WELD = {"name": "W1", "parts": ["a", "b"], "at": [1, 2, 3]}


@pytest.fixture
def read(tmp_path):
    return lambda content, kind="welds", **options: read_list(saved(tmp_path, content), kind, **options)


@pytest.mark.parametrize("style", STYLES)
def test_a_weld_list_means_the_same_however_it_is_saved(read, style):
    listing = read(STYLES[style](WELDS))
    expected = [{"name": r[0], "parts": r[1:3], "at": r[3:6], "diameter": r[6]} for r in WELDS[1:]]
    assert (listing.entries, listing.warnings) == (expected, ())


@pytest.mark.parametrize(
    "text",
    [
        "Weld ID,Sheet 1,T1,Sheet 2,T2,Pos X,Pos Y,Pos Z\nW1,a,0.8,b,1.2,1,2,3",
        "Schweisspunkt;Blech A;Blech B;X;Y;Z\nW1;a;b;1;2;3",
        "z,y,x,parts,name\n3,2,1,a + b,W1",
        "name,part1,part2,part3,sheets,x,y,z\nW1,a,b,-,2,1,2,3",
        "name,part1,part2,Position,,\n,,,x,y,z\nW1,a,b,1,2,3",
        "name,part1,part2,x [m],y (m),z_m\nW1,a,b,0.001,0.002,0.003",
        HEAD + ",,,cm,cm,cm\nW1,a,b,0.1,0.2,0.3",
        "name,part1,part2,x,y,z,unit\nW1,a,b,1000,2000,3000,µm",
    ],
)
def test_usual_headings_and_units_need_no_mapping(read, text):
    listing = read(text)
    assert (listing.entries, listing.warnings) == ([WELD], ())


@pytest.mark.parametrize("note", ["Units,inch", "Unit of length: inch", "All dimensions in inches"])
def test_a_note_gives_the_unit_and_is_mentioned(read, note):
    listing = read(f"{note}\n{HEAD}W1,a,b,1,2,10")
    assert listing.entries[0]["at"] == [25.4, 50.8, 254]
    assert "taken to be in" in listing.warnings[0]


def test_columns_and_where_choose_from_a_plant_list(read):
    text = "tag,top,bottom,L,W,H,x,op\nW0,a,b,7,8,9,0,20\nW1,a,b,1,2,3,0,010"
    columns = {"name": "tag", "part1": "top", "part2": "bottom", "x": "l", "y": "W", "z": "H"}
    listing = read(text, columns=columns, where={"op": "10"})
    assert (listing.entries, listing.places) == ([WELD], ["table.csv, row 3"])


def test_a_weld_may_join_four_sheets(read):
    assert read("name,parts,x,y,z\nW1,a/b/c/d,1,2,3").entries[0]["parts"] == list("abcd")


@pytest.mark.parametrize(("decimal", "x"), [(".", 1.27), (",", 1270)])
def test_decimal_settles_a_number_with_two_meanings(read, decimal, x):
    text = "name;part1;part2;x;y;z\nW1;a;b;1.270;980;3"
    assert read(text, decimal=decimal).entries[0]["at"] == [x, 980, 3]
    with pytest.raises(InputError, match=r'row 2, column "x": "1.270" may be 1.270 or 1270. Set decimal'):
        read(text)


@pytest.mark.parametrize(
    ("cells", "direction"),
    [
        ("Z,,,", "z"),
        ("X/Y,,,", "xy"),
        ("-z,,,", [0, 0, -1]),
        ("Normal,,,", "normal"),
        ("0.6 0 0.8,,,", [0.6, 0, 0.8]),
        (",0,-0.6,0.8", [0, -0.6, 0.8]),
    ],
)
def test_a_direction_is_letters_or_a_vector(read, cells, direction):
    [entry] = read(f"RPS,part,x,y,z,tol,direction,i,j,k\nL1,a,1,2,3,±0.1,{cells}", "locators").entries
    assert entry == {"name": "L1", "part": "a", "at": [1, 2, 3], "direction": direction, "tolerance": 0.1}


def test_a_clamp_holds_one_part_or_several(read):
    one, both = read("clamp,parts,x,y,z,axis\nC1,a,1,2,3,z\nC2,a;b,1,2,3,z", "clamps").entries
    assert (one["part"], both["parts"]) == ("a", ["a", "b"])


def test_a_measure_is_a_point_or_a_formula(read):
    text = "name,part,x,y,z,direction,formula,LSL,USL\nM1,a,1,2,3,z,,,\ngap,,,,,,M1 - M2,-1,0.5"
    assert read(text, "measures").entries == [
        {"name": "M1", "part": "a", "at": [1, 2, 3], "direction": "z"},
        {"name": "gap", "formula": "M1 - M2", "lsl": -1, "usl": 0.5},
    ]


@pytest.mark.parametrize(
    ("kind", "text", "warning"),
    [
        ("welds", "part1,part2,x,y,z\na,b,1,2,3", "named after their rows"),
        ("welds", HEAD + "W1,a,b,1,2,3\nW2", 'row 3: left out for lack of coordinates ("W2")'),
        ("welds", HEAD + "W1,a,b,1,2,3\n#W2,a,b,4,5,6", "row 3: left out as a comment"),
        ("welds", "name,parts,x,y,z,comment\nW1,a+b,1,5,2,3", 'row 2: there is a number under "comment"'),
        ("welds", "name,parts,x,y,z,order\nW1,a+b,1,2,3,2\nW2,a+b,4,5,6,1", 'not by the column "order"'),
        ("welds", "Inch version\n" + HEAD + "W1,a,b,1,2,3", '"inch" is not taken for the unit'),
        ("locators", "name,part,x,y,z,dir,3 sigma\nL1,a,1,2,3,z,0.3", '"3 sigma" is ignored'),
        ("measures", "name,part,x,y,z,dir,max\nM1,a,1,2,3,z,0.3", 'columns = { usl = "max" }'),
    ],
)
def test_what_is_passed_over_is_mentioned(read, kind, text, warning):
    [found] = read(text, kind).warnings
    assert warning in found


@pytest.mark.parametrize(
    ("kind", "key", "heading", "cell", "value"),
    [
        ("welds", "tolerance", "Tol (mm)", "±0.3", 0.3),
        ("welds", "distribution", "distribution", "Uniform", "uniform"),
        ("locators", "on", "On", "b", "b"),
        ("measures", "target_cpk", "target_cpk", "1.33", 1.33),
        ("measures", "target_z_bench", "Target Z bench", "4", 4),
    ],
)
def test_a_key_whose_heading_may_mean_something_else_is_read_on_request(
    read, kind, key, heading, cell, value
):
    keys, cells = ("parts", "a+b") if kind == "welds" else ("part,direction", "a,z")
    text = f"name,{keys},x,y,z,{heading}\nP1,{cells},1,2,3,{cell}\nP2,{cells},4,5,6,"
    unasked, asked = read(text, kind), read(text, kind, columns={key: heading})
    [warning] = unasked.warnings
    assert f'add columns = {{ {key} = "{heading}" }}' in warning and key not in unasked.entries[0]
    assert (asked.entries, asked.warnings) == ([unasked.entries[0] | {key: value}, unasked.entries[1]], ())


@pytest.mark.parametrize(
    ("kind", "entry"),
    [("welds", Weld), ("locators", Locator), ("clamps", Clamp), ("measures", PointMeasure)],
)
def test_no_key_of_the_case_file_is_dropped_in_silence(read, kind, entry):
    keys, cells = ("parts", "a+b") if kind == "welds" else ("part,direction", "a,z")
    for key in entry.model_fields.keys() - {"name", "at", "part", "parts", "direction", "origin"}:
        listing = read(f"name,{keys},x,y,z,{key}\nP1,{cells},1,2,3,1", kind)
        column = "normal_stiffness" if key == "stiffness" else key
        assert key in listing.entries[0] or f"{{ {column} = " in "".join(listing.warnings), key


@pytest.mark.parametrize("style", [style for style in STYLES if style != "units in cells"])  # those are mm
def test_flags_and_springs_mean_the_same_however_they_are_saved(read, style):
    words = {
        "yes": True,
        "X": True,
        "TRUE": True,
        "ja": True,
        1: True,
        "no": False,
        0: False,
        "FALSCH": False,
    }
    rows = [[f"P{n}", "a", 1.5, 2, 3, "z", word] for n, word in enumerate(words)]
    pads = read(STYLES[style]([["Name", "Part", "X", "Y", "Z", "Direction", "One-sided"], *rows]), "locators")
    assert [entry.get("one_sided", False) for entry in pads.entries] == list(words.values())
    head = ["Name", "Part1", "Part2", "X", "Y", "Z", "Normal_stiffness", "Torsion_stiffness"]
    clips = read(STYLES[style]([head, ["W1", "a", "b", 1.5, 2, 3, 15.5, 0]]))
    assert clips.entries[0]["stiffness"] == {"normal": 15.5, "torsion": 0}


@pytest.mark.parametrize(
    ("note", "heading", "outcome"),
    [
        ("", "Force", 2),
        ("", "Force [kN]", 2000),
        ("", "Force daN", 20),
        ("Units: inch\n", "Force (N)", 2),
        ("Units: inch\n", "Force", "its unit is not stated"),
        ("", "Force [bar]", '"bar" is no known unit'),
    ],
)
def test_a_clamps_force_is_never_scaled_as_a_length(read, note, heading, outcome):
    text = f"{note}name,part,x,y,z,direction,{heading}\nC1,a,1,2,3,z,2"
    assert "add columns = { force = " in "".join(read(text, "clamps").warnings)
    if isinstance(outcome, str):
        with pytest.raises(InputError, match=outcome):
            read(text, "clamps", columns={"force": heading})
    else:
        assert read(text, "clamps", columns={"force": heading}).entries[0]["force"] == outcome


def test_an_empty_stiffness_is_rigid_and_a_doubtful_flag_is_refused(read):
    text = "name,parts,x,y,z,shear stiffness [kN/mm],pin\nW1,a+b,1,2,3,,\nH,a+b,4,5,6,3,z"
    rigid, hinge = read(text, columns={"axis": "pin"}).entries
    assert rigid == WELD and (hinge["stiffness"], hinge["axis"]) == ({"shear": 3000}, "z")
    with pytest.raises(InputError, match=r'row 2: "maybe" is neither yes nor no'):
        read("name,part,x,y,z,direction,grips\nC1,a,1,2,3,z,maybe", "clamps")


@pytest.mark.parametrize(
    ("encoding", "word"),
    [("cp949", "용접 목록"), ("cp1251", "Сварка"), ("cp932", "溶接点"), ("gbk", "焊点表")],
)
def test_a_code_page_is_inferred_and_named(read, encoding, word):
    listing = read(f"{word}\n{HEAD}W1,a,b,1,2,3".encode(encoding))
    assert listing.entries == [WELD]
    assert f"({encoding})" in listing.warnings[0]
    with pytest.raises(InputError, match=f"no column is found for z.*{word}.*save it as UTF-8"):
        read(f"name,parts,x,y,{word}\nW1,a+b,1,2,3".encode(encoding))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "the table is empty"),
        (HEAD, {}, "no welds below"),
        ("name,part1,part2,x,y\nW1,a,b,1,2", {}, "no column is found for z"),
        ("name,parts,x,y,z,X\nW1,a+b,1,2,3,4", {}, '"x" could be any of'),
        ("name,parts,x,y,z [m]\nW1,a+b,1,2,3", {}, "not in one unit"),
        ("name,parts,x [yd],y [yd],z [yd]\nW1,a+b,1,2,3", {}, '"yd" is not a known unit'),
        (HEAD + "W1,a,b,1,5,2,5,3,5", {}, "row 2: the row has 9 cells.*semicolons"),
        (HEAD + "W1,a,b,1,,3", {}, 'row 2: "W1" has no y'),
        (HEAD + "W1,a,b,1,2O,3", {}, 'row 2, column "y": "2O" is not a number'),
        (HEAD + "W1,a,,1,2,3", {}, "the row names 1"),
        (HEAD + "W1,a,b,1,2,3\nW1,a,b,4,5,6", {}, 'row 3: the name "W1" is also in row 2'),
        (HEAD + 'W1,"a,b,1,2,3\nW2,a",b,4,5,6', {}, "row 2: a quote is not closed"),
        (HEAD + "W1,a,b,1,2,3\nname,part1,part2,z,y,x\nW2,a,b,1,2,3", {}, "row 3"),
        (HEAD + "W1,a,b,1,2,3", {"columns": {"diamter": "x"}}, 'Did you mean "diameter"'),
        (HEAD + "W1,a,b,1,2,3", {"where": {"part1": "c"}}, 'no row has "c"'),
        (HEAD + "W1,a,b,1,2,3", {"sheet": "Welds"}, "has no sheet"),
    ],
)
def test_a_fault_is_named_with_its_place(read, text, options, message):
    with pytest.raises(InputError, match=rf"^table\.csv.*{message}"):
        read(text, **options)
