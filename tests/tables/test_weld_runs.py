"""Weld distortion from another solver. The expected numbers come from the formulas that wrote the tables."""

import math
from itertools import product

import numpy as np
import pytest
from decks.damage import damaged
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from tables.files import STYLES, book_of, saved, text_of

from compliant.errors import InputError
from compliant.readers.tables import SHRINKAGE, read_weld_runs

pytestmark = pytest.mark.filterwarnings("error")

SPEEDS, TEMPERATURES = (3.5, 5, 8), (1200, 1450.5)
RUNS = list(product(SPEEDS, TEMPERATURES))
NODES = {2: (0, 0, 0), 10: (1270.5, -30.25, 0), 11: (1270.5, 40, 6)}
PARAMETERS = ["Speed [mm/s]", "Peak temperature [°C]"]


def moved(speed, temperature, node):
    return [round(value, 6) for value in (node / speed, -temperature / 4000, (node - speed) / 8)]


def shrunk(speed, temperature):
    return [round(value, 6) for value in (1 / speed, temperature / 800, 10 * temperature, -70 * speed)]


LONG = [
    ["run", *PARAMETERS, "plate_thickness", "Node", "x", "y", "z", "ux", "uy", "uz"],
    *(
        [n, *run, 6, node, *at, *moved(*run, node)]
        for n, run in enumerate(RUNS)
        for node, at in NODES.items()
    ),
]
WIDE = [
    ["job", *PARAMETERS, "B-y", "B-z", "D-x"],
    *([f"J{n}", *run, *moved(*run, 2)[1:], moved(*run, 10)[0]] for n, run in enumerate(RUNS)),
]
FIGURES = [[*PARAMETERS, *SHRINKAGE], *([*run, *shrunk(*run)] for run in RUNS)]
MOVES = np.reshape([moved(*run, node) for run in RUNS for node in NODES], (3, 2, 3, 3))
SHRUNK = np.reshape([shrunk(*run) for run in RUNS], (3, 2, 4))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        content = text_of(content) if isinstance(content, list) else content
        return read_weld_runs(saved(tmp_path, content), **options)

    return read


def without(rows, *headings):
    return [[cell for cell, own in zip(row, rows[0], strict=True) if own not in headings] for row in rows]


def renamed(rows, old, new):
    names = dict(zip(old, new, strict=True))
    return [[names.get(heading, heading) for heading in rows[0]], *rows[1:]]


def with_column(rows, heading, value):
    return [[*rows[0], heading], *([*row, value(n)] for n, row in enumerate(rows[1:]))]


def with_cell(rows, number, heading, value):
    """`number` counts as an editor does."""
    rows = [list(row) for row in rows]
    rows[number - 1][rows[0].index(heading)] = value
    return rows


def check_axes(runs):
    assert [(name, tuple(values)) for name, values in runs.axes.items()] == [
        ("speed", SPEEDS),
        ("peak_temperature", TEMPERATURES),
    ]


def check_long(runs, labels=("2", "10", "11")):
    check_axes(runs)
    assert (runs.fixed, runs.labels) == ({"plate_thickness": 6}, labels)
    assert_allclose(runs.points, list(NODES.values()), atol=1e-4)
    assert_allclose(runs.displacements, MOVES)


def check_wide(runs):
    check_axes(runs)
    assert runs.labels == ("B", "D")
    assert_array_equal(runs.points, np.full((2, 3), np.nan), strict=True)
    assert_allclose(runs.displacements, MOVES[:, :, :2] * [[np.nan, 1, 1], [1, np.nan, np.nan]])


def check_figures(runs):
    check_axes(runs)
    assert (runs.labels, runs.points.shape, runs.displacements.shape) == ((), (0, 3), (3, 2, 0, 3))
    assert_allclose(runs.shrinkage, SHRUNK)


LAYOUTS = {"long": (LONG, check_long), "wide": (WIDE, check_wide), "figures": (FIGURES, check_figures)}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("style", [style for style in STYLES if style != "units in cells"])
def test_each_layout_reads_alike_however_it_is_saved(read, layout, style):
    rows, check = LAYOUTS[layout]
    runs = read(STYLES[style](rows))
    check(runs)
    assert runs.warnings == ()
    assert (runs.shrinkage is None) == (layout != "figures")


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.permutations(LONG[1:]), st.booleans())
def test_the_order_of_rows_does_not_matter(tmp_path_factory, rows, labelled):
    rows = [LONG[0], *rows] if labelled else without([LONG[0], *rows], "Node")
    runs = read_weld_runs(saved(tmp_path_factory.getbasetemp(), text_of(rows)))
    check_long(runs, ("2", "10", "11") if labelled else ("", "", ""))


@pytest.mark.parametrize(
    "headings",
    [
        "Node Label,X,Y,Z,U.U1,U.U2,U.U3",
        "node id,pos x,pos y,pos z,dx,dy,dz",
        "point,COORD.COOR1,COORD.COOR2,COORD.COOR3,u1,u2,u3",
        "name,x0,y0,z0,displacement x,displacement y,displacement z",
        "Node Number,X Location (mm),Y Location (mm),Z Location (mm),X-Displacement,Y disp,U_z",
        "Point ID,Points:0,Points:1,Points:2,U:0,U:1,U:2",
        "nid,x,y,z,Displacement (X),Displacement (Y),Displacement (Z)",
    ],
)
def test_headings_of_other_solvers_are_recognised(read, headings):
    check_long(read(renamed(LONG, LONG[0][4:], headings.split(","))))


@pytest.mark.parametrize("form", ["{}_{}", "{}.{}", "{} {}", "{} u{}", "{}-{} [mm]", "{} ({})"])
def test_columns_of_named_points_have_several_spellings(read, form):
    check_wide(read(renamed(WIDE, WIDE[0][3:], [form.format(*own.split("-")) for own in WIDE[0][3:]])))


def test_a_point_may_stand_over_its_axes(read):
    check_wide(read([["job", *PARAMETERS, "B", "", "D"], ["", "", "", "y", "z", "x"], *WIDE[1:]]))


def test_names_of_runs_do_not_make_a_wide_table_long(read):
    check_wide(read(renamed(WIDE, ["job"], ["name"])))
    assert read(without(renamed(WIDE, ["job"], ["name"]), "B-y", "B-z")).labels == ("D",)


def test_what_a_long_table_does_not_give_is_nan(read):
    runs = read(without(LONG, "x", "y", "z", "ux"))
    assert_array_equal(runs.points, np.full((3, 3), np.nan), strict=True)
    assert_allclose(runs.displacements, MOVES * [np.nan, 1, 1])


def test_coordinates_that_differ_between_runs_are_kept_for_each(read):
    expected = np.tile(list(NODES.values()), (3, 2, 1, 1))
    expected[2, 1, 2, 2] = 8
    assert_array_equal(read(with_cell(LONG, 19, "z", 8)).points, expected, strict=True)


def test_shrinkage_may_stand_beside_either_layout(read):
    for rows, check, repeats in ((LONG, check_long, 3), (WIDE, check_wide, 1)):
        figures = [SHRINKAGE, *np.repeat(SHRUNK.reshape(-1, 4), repeats, axis=0).tolist()]
        runs = read([[*row, *own] for row, own in zip(rows, figures, strict=True)])
        check(runs)
        assert_allclose(runs.shrinkage, SHRUNK)


def test_shrinkage_without_a_column_is_zero_with_a_warning(read):
    runs = read(renamed(without(FIGURES, *SHRINKAGE[::3]), ["shrinkage_force"], ["Tendon force"]))
    assert_allclose(runs.shrinkage, SHRUNK * [0, 1, 1, 0])
    assert "transverse_shrinkage, shrinkage_moment" in runs.warnings[0]


@pytest.mark.parametrize(
    ("units", "factors"),
    [
        (["mm", "°", "N", "N·mm"], [1, 1, 1, 1]),
        (["m", "rad", "kN", "N·m"], [1e3, 180 / math.pi, 1e3, 1e3]),
        (["µm", "mrad", "N", "kNm"], [1e-3, 0.18 / math.pi, 1, 1e6]),
        (["inch", "deg", "kN", "kN*mm"], [25.4, 1, 1e3, 1e3]),
    ],
)
@pytest.mark.parametrize("form", ["{} [{}]", "{} ({})", "{}_{}", None])
def test_units_of_shrinkage_convert_from_headings_or_a_row(read, units, factors, form):
    if form:
        runs = read(renamed(FIGURES, SHRINKAGE, map(form.format, SHRINKAGE, units)))
    else:
        runs = read([FIGURES[0], ["", "", *units], *FIGURES[1:]])
    assert_allclose(runs.shrinkage, SHRUNK * factors)
    assert runs.warnings == ()


def test_a_row_of_units_needs_no_length(read):
    runs = read("speed,angular distortion\nmm/s,mrad\n3,10\n4,20\n")
    assert_allclose(runs.shrinkage[:, 1], np.degrees([0.01, 0.02]))


def test_lengths_convert_and_parameters_do_not(read):
    old = ["plate_thickness", *LONG[0][5:]]
    runs = read(renamed(LONG, old, ["Leg [m]", "x [m]", "y [m]", "z [m]", "ux_um", "uy_um", "uz (in)"]))
    assert runs.fixed == {"leg": 6}
    assert_allclose(runs.points, 1000 * np.array(list(NODES.values())))
    assert_allclose(runs.displacements, MOVES * [0.001, 0.001, 25.4])
    assert_allclose(read(with_column(LONG, "unit", lambda n: "m")).displacements, 1000 * MOVES)
    assert_allclose(read("Units: m\n" + text_of(LONG)).displacements, 1000 * MOVES)


def test_columns_without_a_unit_beside_metres_get_a_warning(read):
    runs = read(renamed(LONG, "xyz", ["x [m]", "y [m]", "z [m]"]))
    assert 'no unit is stated for "ux", "uy", "uz"' in runs.warnings[0]


@pytest.mark.parametrize(
    "headings", [("speed [m/min]", "Peak temperature (K)"), ("speed_m_min", "peak_temperature_K")]
)
def test_parameters_in_unexpected_units_get_a_warning(read, headings):
    runs = read(renamed(FIGURES, PARAMETERS, headings))
    check_figures(runs)
    assert ["expected in mm/s" in runs.warnings[0], "expected in °C" in runs.warnings[1]] == [True, True]


def test_counters_magnitudes_and_text_are_no_parameters(read):
    rows = LONG
    for heading in ("Case No.", "index", "id", "U.Magnitude", "USUM", "u [mm]"):
        rows = with_column(rows, heading, lambda n: n)
    check_long(read(with_column(rows, "solver", lambda n: "other")))


def test_chosen_parameters_replace_the_usual_ones(read):
    runs = read(with_column(LONG, "stress", lambda n: n / 7), parameters=["peak_temperature", "speed"])
    check_axes(runs)
    assert runs.fixed == {}
    check_axes(read(with_column(WIDE, "offset y", lambda n: 2), parameters=[*PARAMETERS, "offset y"]))
    assert list(read(LONG, parameters=["run"]).axes) == ["run"]


def test_float_noise_makes_no_new_value_or_node(read):
    rows = with_cell(with_cell(LONG, 2, PARAMETERS[0], 3.4999999), 6, "x", 1270.50003)
    check_long(read(with_cell(with_cell(rows, 5, "Node", "2."), 8, "Node", "2.0000E+00")))
    check_long(read(without(with_cell(rows, 5, "y", 1e-9), "Node")), ("", "", ""))


def test_identical_rows_and_statistics_are_left_out_with_a_warning(read):
    runs = read([*FIGURES, FIGURES[1], ["Mean", 1325, 1, 2, 3, 4]])
    check_figures(runs)
    assert [warning.partition(":")[0] for warning in runs.warnings] == [
        "table.csv, row 9",
        "table.csv, row 8",
    ]


def test_sheet_and_decimal_settle_what_is_open(read):
    book = book_of(("Long", LONG), ("Wide", WIDE))
    with pytest.raises(InputError, match='sheet = "Long"'):
        read(book)
    check_wide(read(book, sheet="Wide"))
    text = "speed;tendon force\n3;1.250\n4;980\n"
    with pytest.raises(InputError, match=r'row 2, column "tendon force".*decimal = ","'):
        read(text)
    assert read(text, decimal=",").shrinkage[:, 2].tolist() == [1250, 980]


def grid_of(*sizes):
    return [
        [*(f"p{n}" for n in range(len(sizes))), "B-y"],
        *([*at, 0.5] for at in product(*map(range, sizes))),
    ]


def test_the_largest_grid_is_read(read):
    assert read(grid_of(2, 2, 4, 5, 5, 25)).displacements.shape == (2, 2, 4, 5, 5, 25, 1, 3)


FAULTS = {
    "no run with speed = 8, peak_temperature = 1450.5. .* 5 of the 6 .* these values.$": WIDE[:-1],
    'speed = 8, peak_temperature = 1450.5 has no row for node "11", .* row 4': LONG[:-1],
    r"no row for the node \[1270.500, 40.000, 6.000\].*add a column": without(LONG[:-1], "Node"),
    'without "stress":.*--parameter': with_column(LONG, "stress", lambda n: n / 7),
    'without "heat":.*--parameter': with_column(WIDE, "heat", lambda n: n // 4),
    'no row for node .* without "layer":.*--parameter': with_column(LONG, "layer", lambda n: n % 3 // 2),
    'row 20, column "uz": .* at node "2" has another value in row 2': [*LONG, [*LONG[1][:-1], 9]],
    'row 8.* row 2.* differ under "job"': [*WIDE, ["again", *WIDE[1][1:-1], 9]],
    'row 3, column "tendon force".*all rows of a run': with_column(LONG, "tendon force", lambda n: n),
    'row 5, column "uy": the value is missing': with_cell(LONG, 5, "uy", ""),
    'row 3, column "B-y": the value is missing': with_cell(WIDE, 3, "B-y", "NaN"),
    r'row 5, column "Speed \[mm/s\]": the value is missing': with_cell(LONG, 5, PARAMETERS[0], ""),
    'row 5, column "plate_thickness": "six" is not a number': with_cell(LONG, 5, "plate_thickness", "six"),
    'row 5, column "Node": the node has no label': with_cell(LONG, 5, "Node", ""),
    "no parameter varies": LONG[:4],
    "7 parameters vary .* the limit is 6": grid_of(*[2] * 7),
    "10,100 combinations; the limit is 10,000": grid_of(101, 100),
    'no displacements among "run"': renamed(LONG, ["ux", "uy", "uz"], ["warp x", "warp y", "warp z"]),
    'no displacements among "Speed': without(FIGURES, *SHRINKAGE),
    "no coordinate z": without(LONG, "z"),
    "nothing tells the nodes apart": without(LONG, "Node", "x", "y", "z"),
    "no runs below": LONG[:1],
    "the table is empty": "",
    '"ux" could be any of': with_column(LONG, "U1", lambda n: n),
    '"speed" could be any of': with_column(WIDE, "speed (2)", lambda n: n),
    "not in one unit": renamed(LONG, ["uz"], ["uz [m]"]),
    '"kg" is not a known unit of length': renamed(WIDE, ["B-y"], ["B-y [kg]"]),
    'cannot be read in "N/mm"': renamed(FIGURES, SHRINKAGE[3:], ["shrinkage moment [N/mm]"]),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_refused_with_its_place_and_cure(read, message):
    with pytest.raises(InputError, match=f"^table.csv.*{message}"):
        read(FAULTS[message])


def test_an_unknown_parameter_gets_a_suggestion(read):
    with pytest.raises(InputError, match=r'no column "plate_thikness"\. Did you mean "plate_thickness"'):
        read(LONG, parameters=["plate_thikness"])


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.sampled_from([LONG, WIDE, FIGURES]), st.integers(0, 2**32))
def test_damage_raises_input_errors_only(tmp_path_factory, rows, seed):
    path = saved(tmp_path_factory.getbasetemp(), damaged(text_of(rows), seed))
    try:
        runs = read_weld_runs(path)
    except InputError:
        return
    assert runs.displacements.shape == (*map(len, runs.axes.values()), len(runs.labels), 3)
