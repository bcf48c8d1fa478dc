"""The JSON Schema agrees with the loader, on what users type and on their mistakes."""

import json
import re
import tomllib

import pytest
from jsonschema import Draft7Validator

from cases import ROOT
from compliant.case.json_schema import case_schema
from compliant.case.key_reference import TABLES, key_reference
from compliant.case.schema import CaseFile
from compliant.case.validation import validate
from compliant.errors import Faults

EDITOR = Draft7Validator(case_schema())
PLACE = 'part = "a", at = [0, 0, 0]'
STATION = '[[stations]]\nname = "s"\nparts = "a"\n'


def faults(text):
    return list(EDITOR.iter_errors(tomllib.loads(f"format = 1\n{text}")))


def loads(text):
    noted = Faults()
    validate(CaseFile, tomllib.loads(f"format = 1\n{text}"), noted)
    return not noted.messages


def test_the_command_prints_a_valid_schema_in_ascii(command):
    done = command("schema")
    Draft7Validator.check_schema(json.loads(done.out))
    assert (done.status, done.out.isascii(), json.loads(done.out)) == (0, True, EDITOR.schema)


def keys_of(schema):
    """Each key of each table in a JSON Schema, with its entry."""
    if isinstance(schema, dict) and schema.get("additionalProperties") is False:
        yield from schema["properties"].items()
    for inner in schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ():
        yield from keys_of(inner)


def test_the_page_of_case_keys_is_current():
    page = "docs/reference/case-keys.md"
    is_current = (ROOT / page).read_text("utf-8") == key_reference()
    assert is_current, f"{page} is stale. Run: python -m compliant.case.key_reference {page}"


def test_the_page_of_case_keys_has_all_that_an_editor_shows():
    rows = set(re.findall(r"^\| `(\w+)` \| .* \| (.*) \|$", key_reference(), re.M))
    assert rows == {(key, entry["description"]) for key, entry in keys_of(EDITOR.schema)}


def test_the_page_of_case_keys_gives_types_and_defaults_and_shared_keys_once():
    page = key_reference()
    assert "| `count` | integer 1 to 40, default `6` |" in page
    assert '| `sequence` | `"simultaneous"` (default), `"listed"` |' in page
    assert "| `youngs_modulus` | positive, required |" in page
    assert "| `welds` | [weld](#weld) list or files |" in page
    assert "### Clamp\n\nAlso takes: [place](#place), [error](#error).\n" in page
    assert [page.count(f"| `{key}` |") for key in ("diameter", "skewness", "sheet", "lsl")] == [1] * 4
    assert len({table.title for table in TABLES}) == len(TABLES)


def test_every_key_has_help_that_opens_with_a_short_sentence():
    described = list(keys_of(EDITOR.schema))
    assert {"sigma", "within", "u_h", "sheet"} <= dict(described).keys()
    short = re.compile(r".{5,130}\.( .{5,170}\.)?")
    assert {key for key, entry in described if not short.fullmatch(entry["description"] or "")} == set()


@pytest.mark.parametrize("case", sorted(ROOT.glob("cases/*.toml")), ids=lambda case: case.stem)
def test_shipped_cases_pass(case):
    assert list(EDITOR.iter_errors(tomllib.loads(case.read_text("utf-8")))) == []


@pytest.mark.parametrize(
    "text",
    [
        '[parts.a]\nmesh = "a.bdf"\nproperty = 3\nset = ["x", "y"]\nname = "door"\nunits = " Inch"',
        STATION + f'gun = "Position"\ngravity = "-Z"\nlocators = [{{ {PLACE}, direction = "ZX" }}]',
        STATION + f"gravity = [0, 0, -1]\nclamps = [{{ {PLACE}, direction = [0, 0.5, 1] }}]",
        'prototypes = "builds.csv"',
        'prototypes = { file = "builds.xlsx", where = { shift = 2 }, measures = "M1" }',
        '[welding.w]\ndatabase = "t.npz"\nparameters = { speed = 5, current = { nominal = 200, sigma = 3 } }',
        '[seam_groups.g]\nseams = ["a", "b"]\nhorizontal = ["a", "b"]\nvertical = [["a", "b"]]',
        'measures = [{ name = "g", kind = "Gap", parts = ["a", "b"], at = [0, 0, 0], direction = "x" }]',
        '[[variation]]\npart = "a"\nmodel = "modes"\nsigma = 1\npoints = [{ at = [0, 0, 0] }]',
        '[[variation]]\npart = "a"\nmodel = "blend"\nfile = "a.csv"\n'
        'points = [{ name = "p", at = [0, 0, 0], direction = "z", nominal = 3 }]',
        '[[optimize.moves]]\nlocators = "L1"\nbox = [[0, 0, 0], [1, 1, 1]]',
    ],
)
def test_short_forms_pass_both(text):
    assert (faults(text), loads(text)) == ([], True)


@pytest.mark.parametrize(
    "text",
    [
        'measures = "points.csv"',
        STATION + 'welds = { file = "all.xlsx", sheet = "Welds", columns = { x = "X-Koord" } }',
        STATION + f'locators = ["a.csv", {{ file = "b.csv" }}, {{ {PLACE}, direction = "z" }}]',
    ],
)
def test_lists_may_be_table_files(text):
    assert faults(text) == []


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("sample = 100", ""),
        ("samples = 1", "samples"),
        ("[materials.steel]\nyoungs_modulus = 2e5\npoisson_ratio = 0.5", "materials.steel.poisson_ratio"),
        ('[parts.a]\nmesh = "a.bdf"\nthickness = "0.8 mm"', "parts.a.thickness"),
        ('[parts.a]\nmesh = "a.bdf"\nthickness = 0', "parts.a.thickness"),
        ("[parts.a]\nthickness = 1", "parts.a"),
        (STATION + 'gun = "floating"', "stations.0.gun"),
        (STATION + 'gravity = "xz"', "stations.0.gravity"),
        (STATION + 'contact = "yes"', "stations.0.contact"),
        (STATION + f'locators = [{{ {PLACE}, direction = "zz" }}]', "stations.0.locators.0.direction"),
        (STATION + f'locators = [{{ {PLACE}, direction = "z", sigam = 1 }}]', "stations.0.locators.0"),
        (STATION + 'welds = [{ parts = ["a", "b"], at = [0, 0] }]', "stations.0.welds.0.at"),
        (STATION + 'welds = [{ parts = ["a"], at = [0, 0, 0] }]', "stations.0.welds.0.parts"),
        ('[[variation]]\npart = "a"\nmodel = "unitload"\nsigma = 1', "variation.0.model"),
        ('[[variation]]\npart = "a"\nmodel = "unit-load"\nsigma = 1\ncount = 3', "variation.0"),
        ('[[variation]]\npart = "a"\nmodel = "modes"\nsigma = -1', "variation.0.sigma"),
        (f'measures = [{{ name = "m", {PLACE} }}]', "measures.0"),
        ('measures = [{ name = "m", formula = "a", tolerance = [-1, 2] }]', "measures.0.tolerance"),
    ],
)
def test_a_mistake_fails_both_and_is_marked_where_it_stands(text, place):
    assert [".".join(map(str, fault.absolute_path)) for fault in faults(text)] == [place]
    assert not loads(text)
