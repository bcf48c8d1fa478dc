"""Lists without headings, parts by their numbers, and code pages, through a case file."""

import pytest
from tables.files import STYLES, WELDS, saved

from compliant import load
from compliant.errors import InputError
from compliant.readers.tables import read_list
from compliant.readers.tables.part_names import PartNames

CASE = """format = 1
[parts]
lower = {{ mesh = "body.bdf", property = [101, 102] }}
upper = {{ mesh = "body.bdf", property = 201, name = "ROOF" }}
"하판" = {{ mesh = "meshes/71111-C1.bdf" }}
[[stations]]
name = "geo"
parts = ["lower", "upper", "하판"]
welds = {}
"""
BOTH = [(("lower", "upper"), (270, 30, 0.5)), (("lower", "upper"), (280, 80, 0.5))]


@pytest.fixture
def welds(tmp_path):
    def welds(content, entry='"table.csv"'):
        saved(tmp_path, content)
        case = load(saved(tmp_path, CASE.format(entry), "case.toml"))
        return [(weld.parts, weld.at) for weld in case._tables.stations[0].welds]

    return welds


def rows(form):
    return "".join(form.format(n=n, xyz=xyz) + "\n" for n, xyz in ((1, "270,30,0.5"), (2, "280,80,0.5")))


@pytest.mark.parametrize(
    "form",
    [
        "W{n},lower,upper,{xyz}",
        "lower,upper,{xyz}",
        "{n},{xyz},Lower,UPPER",
        "700{n},101,201,{xyz}",
        "W{n},{xyz},lower+upper",
        "W{n},102.0,roof,{xyz},",
    ],
)
def test_a_plain_weld_list_needs_no_headings(welds, form):
    assert welds(rows(form)) == welds("Welds of the door\n" + rows(form)) == BOTH


@pytest.mark.parametrize("style", sorted(STYLES.keys() - {"headings again", "capitals"}))
def test_a_list_without_headings_means_the_same_however_it_is_saved(tmp_path, style):
    path = saved(tmp_path, STYLES[style]([row[:6] for row in WELDS[1:]]))
    listing = read_list(path, "welds", parts=["Träger", "inner", "outer panel"])
    assert listing.entries == [{"name": row[0], "parts": row[1:3], "at": row[3:6]} for row in WELDS[1:]]
    assert "no headings, so the list is read as columns = { name = " in listing.warnings[0]


@pytest.mark.parametrize("above", ["", "Door,,,,,,\n", "가,나,다,라,마,바,사\n"])
def test_columns_may_be_given_by_number(welds, above):
    entry = '{ file = "table.csv", columns = { name = 1, part1 = 2, part2 = 3, x = 5, y = 6, z = 7 } }'
    assert welds(above + rows("W{n},lower,upper,6,{xyz}"), entry) == BOTH


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        (rows("W{n},lower,upper,6,{xyz}"), "", "no headings.*by its number"),
        (
            rows("W{n},lower,upper,{xyz}"),
            'part1 = "lower", part2 = "upper", x = "270", y = "30", z = "0.5"',
            "no headings",
        ),
        ("W0,lower,upper,1,,3\n" + rows("W{n},lower,upper,{xyz}"), "", 'row 1: "W0" has no y'),
        ("name,parts,x,y,z\nW1,101+999,1,2,3", "", "row 2.*`property = 999`"),
        ("name,parts,x,y,z\nW1,101+body,1,2,3", "", 'any of the parts "lower", "upper"'),
        ("name,parts,x,y,z\nW1,101+201,1,2,3", "x = 9", "no column 9"),
        ("name,parts,x,y,z\nW1,101+201,1,2,3", "x = 0", "counted from 1"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 9\n", "", "Git LFS pointer"),
    ],
)
def test_no_weld_is_lost_to_a_doubtful_list(welds, text, columns, message):
    with pytest.raises(InputError, match=message):
        welds(text, f'{{ file = "table.csv", columns = {{ {columns} }} }}')


def test_a_part_may_be_named_by_its_property_or_its_mesh(welds):
    assert welds("ID,PID 1,PID 2,X,Y,Z\n1,0101,71111-c1,1,2,3") == [(("lower", "하판"), (1, 2, 3))]


def test_a_pattern_names_several_lists(welds, tmp_path):
    first, second = (f"name,part1,part2,x,y,z\n{row}" for row in rows("W{n},lower,upper,{xyz}").split())
    saved(tmp_path, second, "table2.csv")
    assert welds(first, '"table*.csv"') == welds(first, '{ file = ["table.csv", "table2.csv"] }') == BOTH


def test_the_names_in_the_case_tell_the_code_page(welds):
    assert welds("name,parts,x,y,z\nW1,하판+upper,1,2,3".encode("cp949"))[0][0] == ("하판", "upper")


@pytest.mark.parametrize(
    ("encoding", "name"), [("Shift_JIS", "点"), ("windows-1250", "Łącze"), ("936", "甲")]
)
def test_a_stated_encoding_is_taken_without_a_warning(tmp_path, encoding, name):
    path = saved(tmp_path, f"name,parts,x,y,z\n{name},a+b,1,2,3".encode(encoding))
    listing = read_list(path, "welds", encoding=encoding)
    assert (listing.entries[0]["name"], listing.warnings) == (name, ())
    for wrong, message in (("utf-8", "Correct `encoding`"), ("rot13", "is not known")):
        with pytest.raises(InputError, match=message):
            read_list(path, "welds", encoding=wrong)


def test_welds_may_count_from_any_number_and_a_later_one_have_more_sheets(tmp_path):
    path = saved(tmp_path, "5001,10.5,20,0.5,101,102\n5002,30.5,20,1,101,102,103\n", "welds.csv")
    assert read_list(path, "welds", parts=["101", "102", "103"]).entries == [
        {"name": "5001", "parts": ["101", "102"], "at": [10.5, 20, 0.5]},
        {"name": "5002", "parts": ["101", "102", "103"], "at": [30.5, 20, 1]},
    ]


def test_a_zero_stands_for_no_further_sheet():
    names = PartNames({"inner": {"property": 101}, "outer": {"property": 102}})
    assert names.applied_to({"parts": ["101", "102", "0", "0"]}) == {"parts": ["inner", "outer"]}
