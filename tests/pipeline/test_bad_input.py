"""Each fault gets one message that names the file, the entry and the cure."""

import re

import pytest
from grids import plate

import compliant
from cases import lap_joint, lap_meshes, point, run, weld, write_case
from compliant.case.load import read_case
from compliant.errors import Faults
from compliant.mesh import Mesh
from compliant.model.build import build_model

EDITS = {
    "misspelt key": (
        "sigma = 0.2",
        "sigam = 0.2",
        ['variation of "lower"', '"sigam"', 'Did you mean "sigma"'],
    ),
    "misspelt table": ("[[stations]]", "[[station]]", ["TOML|not known"]),
    "misspelt word": ('gun = "balanced"', 'gun = "balance"', ['stations "weld"', 'Did you mean "balanced"']),
    "repeated name": ('name = "W2"', 'name = "W1"', ['weld "W1"', "used twice"]),
    "unknown part": ('part = "upper"', 'part = "uper"', ['"uper"', 'Did you mean "upper"']),
    "far point": ("[90, 20, 1]", "[90, 20, 42.2]", ['measures "seam"', "41.2 mm", r"\[90.0, 20.0, 1.0\]"]),
    "nan": ("sigma = 0.2", "sigma = nan", ['point "P0"', "sigma", "finite"]),
    "infinite point": ("[90, 20, 1]", "[90, inf, 1]", ['measures "seam"', "finite"]),
    "poisson": ("poisson_ratio = 0.3", "poisson_ratio = 0.6", ['materials "steel"', "below 0.5"]),
    "modulus": ("youngs_modulus = 207000.0", "youngs_modulus = -1", ['materials "steel"', "above 0"]),
    "units in a number": (
        "thickness = 0.8",
        'thickness = "0.8 mm"',
        ['parts "lower"', "without quotes or units"],
    ),
    "decimal comma": ("thickness = 0.8", "thickness = 0,8", ["line", "with a point"]),
    "missing mesh": ("lower.inp", "lowr.inp", ['parts "lower"', "lowr.inp"]),
    "no thickness": ("thickness = 0.8", "", ['parts "lower"', "Give the part a `thickness`"]),
    "no format": ("format = 1", "", ["format = 1"]),
    "later format": ("format = 1", "format = 2", ["newer version"]),
    "free to slide": (
        'direction = "xy"',
        'direction = "y"',
        ['stations "weld"', '"lower"', "x", "Add a locator"],
    ),
    "zero direction": ('direction = "xz"', "direction = [0, 0, 0]", ['measures "edge"', "zero"]),
    "too many samples": ("format = 1", "format = 1\nsamples = 10_000_000_000", ["samples", "at most"]),
}


def edited(folder, *edits):
    path = write_case(folder, lap_meshes(), **lap_joint(gun="balanced"))
    text = path.read_text()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new, 1)
    path.write_text(text)
    return path


@pytest.mark.parametrize(("old", "new", "words"), EDITS.values(), ids=EDITS)
def test_a_fault_in_the_case_file_is_named(tmp_path, old, new, words):
    with pytest.raises(compliant.InputError) as error:
        compliant.simulate(compliant.load(edited(tmp_path, (old, new))), samples=2)
    for word in ["case.toml", *words]:
        error.match(word)


def test_all_faults_are_found_at_once_and_none_twice(tmp_path):
    kinds = ["misspelt key", "misspelt word", "repeated name", "far point", "poisson"]
    faults = Faults()
    build_model(read_case(edited(tmp_path, *(EDITS[kind][:2] for kind in kinds)), faults), faults)
    assert len(faults.messages) == len(kinds), faults.messages


def test_a_part_on_a_line_of_pads_is_free_to_turn(tmp_path):
    locators = [point("A", "sheet", (10, 30, 0), "xyz"), point("B", "sheet", (90, 30, 0), "yz")]
    stations = [{"name": "rest", "parts": ["sheet"], "locators": locators}]
    with pytest.raises(compliant.InputError, match='"sheet" is free to rotate about an axis along x'):
        run(tmp_path, {"sheet": plate(100, 60, 4, 4)}, measures=locators[:1], stations=stations)


def test_a_part_that_only_clamps_hold_is_loose_after_the_release(tmp_path):
    tables = lap_joint(welds=[])
    station = tables["stations"][0]
    station["locators"], station["clamps"] = station["locators"][:6], station["locators"][6:]
    with pytest.raises(compliant.InputError, match=r'once the clamps open, .*"upper"'):
        run(tmp_path, lap_meshes(), **tables)


def test_half_of_a_subassembly_cannot_be_taken(tmp_path):
    tables = lap_joint()
    tables["stations"].append(
        {"name": "next", "parts": ["lower"], "locators": tables["stations"][0]["locators"][:6]}
    )
    with pytest.raises(compliant.InputError, match='Name "weld" in `parts`'):
        run(tmp_path, lap_meshes(), **tables)


def test_unsound_meshes_are_refused_with_their_part(tmp_path):
    meshes = lap_meshes()
    sound, (block,) = meshes["lower"], meshes["lower"].blocks
    squashed = sound.points.copy()
    squashed[block.nodes[5]] = squashed[block.nodes[5, 0]]
    pieces = Mesh(sound.points, (block.take([*range(16), *range(24, len(block))]),))
    for mesh, words in ((Mesh(squashed, sound.blocks), "element"), (pieces, "pieces")):
        with pytest.raises(compliant.InputError, match=f'parts "lower": lower.inp: .*{words}'):
            run(tmp_path, meshes | {"lower": mesh}, **lap_joint())


@pytest.mark.parametrize("option", [{"samples": 1}, {"samples": 2.5}, {"seed": -1}, {"threads": 0}])
def test_impossible_options_are_refused(tmp_path, option):
    with pytest.raises(compliant.InputError, match=next(iter(option))):
        compliant.simulate(compliant.load(edited(tmp_path)), **option)


@pytest.mark.parametrize(
    ("station", "words"),
    [
        (
            {"clamps": [point("C", "lower", (10, 10.5, 0), sigma=0.1)]},
            '"lower-pad-0" and clamp "C" .* only 0.5 mm apart',
        ),
        ({"clamps": [point("C", "lower", (10, 10, 0), sigma=0.1)]}, "error of the second has no effect"),
        ({"welds": [weld("W", ("lower", "upper"), (106, 30, 0))]}, '6.0 mm beyond an edge of part "lower"'),
    ],
)
def test_likely_slips_in_tool_lists_are_warned_of(tmp_path, station, words):
    assert re.search(words, run(tmp_path, lap_meshes(), **lap_joint(**station)).warnings[0])
