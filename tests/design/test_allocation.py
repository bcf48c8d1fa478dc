"""Allocation against Lagrange's closed form, SLSQP, and Choi and Lee (2001)."""

import json
import math

import numpy as np
import pytest
from chains import chain, least_cost, total_cost

import compliant
from cases import ROOT, lap_joint, lap_meshes, write_case
from compliant.design.allocation import allocate
from compliant.design.costs import TotalCost
from compliant.design.tolerances import priced_tolerances, routes_of
from compliant.report.allocation import write_allocation

PISTON = ROOT / "cases/piston-cylinder.toml"
B, SLOPES = np.array([1.0, 4.0, 0.5]), np.array([1.0, 2.0, 3.0])


def reciprocal(b, **keys):
    return {
        "min_tolerance": 0.001,
        "max_tolerance": 1,
        "cost": {"model": "reciprocal-power", "a": [2, b, 1]},
        **keys,
    }


def three_sizes(**measure):
    """Three dimensions that cost 2 + B / t, and one of ±0.05 that has no cost."""
    dimensions = {name: {"nominal": 10, "tolerance": 0.05} for name in "abcd"}
    dimensions["a"] = {"nominal": 10.1, "lower": -0.2, "upper": 0}
    return {
        "measures": [{"name": "gap", "formula": "a - 2 * b + 3 * c - d", "lsl": 9.7, "usl": 10.4} | measure],
        "dimensions": dimensions,
        "tolerances": [
            reciprocal(b, name=name, dimensions=name) for name, b in zip("abc", B.tolist(), strict=True)
        ],
    }


def allocated(folder, tables, *options, meshes=(), **more):
    return allocate(
        compliant.load(write_case(folder, meshes, **tables)), *options, **{"samples": 1000} | more
    )


def tolerances(allocation):
    return np.array([own.tolerance for own in allocation.tolerances])


@pytest.mark.parametrize(
    ("stack", "measure", "power", "room"),
    [
        ("worst-case", {}, 1, 0.3),
        ("rss", {}, 2, 0.3),
        (None, {"target_cpk": 1.5}, 2, 0.2),
        (None, {"target_z_bench": 6, "usl": 99}, 2, 0.15),
    ],
)
def test_reciprocal_costs_match_lagranges_closed_form(tmp_path, stack, measure, power, room):
    shape = (B / SLOPES**power) ** (1 / (power + 1))
    expected = shape * ((room**power - 0.05**power) / ((SLOPES * shape) ** power).sum()) ** (1 / power)
    found = allocated(tmp_path, three_sizes(**measure), stack)
    np.testing.assert_allclose(tolerances(found), expected, rtol=1e-5)
    assert found.cost == pytest.approx((2 + B / expected).sum(), rel=1e-5)
    assert found.confirmed
    assert found.confirmation.measures["gap"].exact.mean == pytest.approx(10)
    (constraint,) = found.constraints
    scale = ((1.01 * room) ** power - 0.05**power) / (room**power - 0.05**power)
    assert constraint.saving == pytest.approx((B / expected).sum() * (1 - scale ** (-1 / power)), rel=0.03)


def test_a_tabulated_cost_follows_the_curve_that_it_samples(tmp_path):
    tables = three_sizes()
    smooth = allocated(tmp_path, tables)
    for entry, b in zip(tables["tolerances"], B, strict=True):
        entry["cost"] = {
            "model": "tabulated",
            "points": [[t, 2 + b / t] for t in np.geomspace(0.5, 0.01, 40).tolist()],
        }
    np.testing.assert_allclose(tolerances(allocated(tmp_path, tables)), tolerances(smooth), rtol=0.01)


@pytest.mark.parametrize(
    ("stack", "cost", "paper", "best"),
    [
        ("worst-case", "simple", 66.82, 66.745),
        ("rss", "simple", 59.60, 59.468),
        ("worst-case", "accumulated-scrap", 77.81, 77.464),
        ("rss", "accumulated-scrap", 66.71, 66.382),
    ],
)
def test_the_piston_costs_less_than_the_papers_optima(stack, cost, paper, best):
    found = allocate(compliant.load(PISTON), stack, cost, 100)
    assert found.cost == pytest.approx(best, abs=0.001)
    assert found.cost < paper
    assert all(own.value <= own.limit for own in found.constraints)


def test_the_papers_tolerances_give_its_table_3():
    case = compliant.load(PISTON)._tables
    priced = priced_tolerances(case)
    total = TotalCost([own.cost for own in priced], routes_of(case, priced))
    t = np.array([0.01680, 0.00471, 0.00167, 0.00066, 0.01789, 0.00473, 0.00163, 0.00073])  # its Table 2
    own, wasted = total.split(t)
    assert own + wasted == pytest.approx([1.64, 5.84, 8.33, 12.93, 2.51, 7.29, 12.33, 15.86], abs=0.03)
    assert 100 * wasted / (own + wasted) == pytest.approx([0, 6.6, 6.1, 3.8, 0, 8.1, 18.6, 16.9], abs=0.15)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("stack", "power"), [("worst-case", 1), ("rss", 2)])
def test_parts_with_several_dimensions_match_slsqp(tmp_path, seed, stack, power):
    tables = chain(4, seed, steps=3, per_part=2)
    found = allocated(tmp_path, tables, stack, "accumulated-scrap")
    assert found.cost == pytest.approx(total_cost(tables, tolerances(found), True))
    assert found.cost == pytest.approx(least_cost(tables, power, True), rel=1e-5)


@pytest.mark.slow
def test_200_dimensions_allocate(tmp_path):
    tables = chain(200)
    found = allocated(tmp_path, tables, "worst-case", "accumulated-scrap")
    assert found.warnings == ()
    assert len(found.tolerances) == 800
    assert all(own.value <= own.limit for own in found.constraints)
    assert found.constraints[0].binding
    # At the optimum no free tolerance can gain by moving alone.
    t, tight = tolerances(found), [own.name for own in found.constraints if own.binding]
    free = [4 * n for n in range(200) if f"d{n}/op1" not in tight and not found.tolerances[4 * n].bound]
    assert free
    for index in free[:5]:
        moved = [
            total_cost(tables, t * np.where(np.arange(800) == index, by, 1), True) for by in (0.99, 1.01)
        ]
        assert min(moved) > found.cost


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ({"lsl": 9.96}, r'"gap": the stack cannot be met. The limits leave ±0.04, .* ±0.056.*has no cost'),
        ({"lsl": 10.1}, "miss its middle by 0.1"),
        ({"target_cpk": 7}, r"Cpk 7 cannot be met. With the tightest tolerances it is 5.98"),
    ],
)
def test_an_impossible_requirement_is_named_with_the_best_that_can_be_reached(tmp_path, measure, words):
    with pytest.raises(compliant.InputError, match=words):
        allocated(tmp_path, three_sizes(**measure))


def test_a_requirement_met_only_at_the_bounds_is_met(tmp_path):
    found = allocated(tmp_path, three_sizes(lsl=10 - 0.056))
    assert [own.bound for own in found.tolerances] == ["min"] * 3


def test_a_curved_formula_is_brought_to_its_target_by_sampling(tmp_path):
    tables = {
        "measures": [{"name": "offset", "formula": "hypot(x, y)", "usl": 0.2, "target_cpk": 1.33}],
        "dimensions": {name: {"nominal": 0, "tolerance": 0.5} for name in "xy"},
        "tolerances": [reciprocal(1, name=name, dimensions=name) for name in "xy"],
    }
    found = allocated(tmp_path, tables, samples=50_000)
    # A Rayleigh distribution has the mean σ √(π/2) and the deviation σ √(2 − π/2).
    expected = 3 * 0.2 / (math.sqrt(math.pi / 2) + 3.99 * math.sqrt(2 - math.pi / 2))
    assert found.confirmed
    np.testing.assert_allclose(tolerances(found), expected, rtol=0.03)


def test_an_assembly_with_contact_and_a_locator_list_is_allocated(tmp_path):
    tables = lap_joint(contact=True) | {"target_cpk": 1.33}
    tables["measures"][0]["tolerance"] = 0.6
    station = tables["stations"][0]
    rows = [
        ",".join(map(str, [own["name"], own["part"], *own["at"], own["direction"]]))
        for own in station["locators"]
    ]
    (tmp_path / "locators.csv").write_text("\n".join(["name,part,x,y,z,direction", *rows]))
    station["locators"] = "locators.csv"
    pads = {"station": "weld", "locators": [f"upper-pad-{n}" for n in range(4)]}
    tables["tolerances"] = [
        reciprocal(1, name=part, part=part, max_tolerance=2) for part in ("lower", "upper")
    ]
    tables["tolerances"].append(reciprocal(0.1, name="pads", **pads))
    found = allocated(tmp_path, tables, meshes=lap_meshes(), samples=4000)
    write_allocation(found, tmp_path / "elsewhere", report=False)
    again = compliant.simulate(compliant.load(tmp_path / "elsewhere/allocated.toml"), samples=4000, seed=77)
    assert found.confirmed
    assert again.contact.points
    assert 1.33 <= again.measures["seam"].cpk < 1.5


def test_the_wheel_housings_allocation_holds_with_another_seed(tmp_path):
    found = allocate(compliant.load(ROOT / "cases/wheel-housing-allocation.toml"), samples=1000)
    write_allocation(found, tmp_path, report=False)
    written = json.loads((tmp_path / "allocation.json").read_text())
    assert (written["cost"], written["confirmed"], written["warnings"]) == (found.cost, True, [])
    again = compliant.simulate(compliant.load(tmp_path / "allocated.toml"), samples=400_000, seed=2024)
    assert min(measure.cpk for measure in again.measures.values()) == pytest.approx(1.33, abs=0.006)
    assert all(measure.target.met for measure in again.measures.values())


@pytest.mark.parametrize(
    ("text", "usl", "expected"),
    [
        ("max(a, b - 0.1)", 10.2, [0.2, 0.3]),
        ("hypot(a - 10, b - 10)", 0.2, [0.02**0.5] * 2),
        ("abs(a - b)", 0.2, [0.1, 0.1]),
    ],
)
def test_the_worst_case_of_a_curved_formula_holds_at_its_true_extremes(tmp_path, text, usl, expected):
    tables = {
        "measures": [{"name": "f", "formula": text, "usl": usl}],
        "dimensions": {name: {"nominal": 10, "tolerance": 0.01} for name in "ab"},
        "tolerances": [reciprocal(1, name=name, dimensions=name) for name in "ab"],
    }
    found = allocated(tmp_path, tables)
    np.testing.assert_allclose(tolerances(found), expected, rtol=0.01)
    assert found.confirmed
    assert found.confirmation.measures["f"].extremes[1] <= usl
    assert [own.binding for own in found.constraints] == [True]
    with pytest.raises(compliant.InputError, match="too far from linear for an RSS stack"):
        allocated(tmp_path, tables, "rss", samples=20_000)
