"""What changes when a case has hundreds of parts and measures, and thousands of sources and forces."""

import json
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from grids import plate

import compliant
from compliant.cli.results_table import print_results
from compliant.mesh import Mesh
from compliant.report import exports, surfaces
from compliant.report.page import forces as force_page
from compliant.report.subassemblies import assembly_tree
from compliant.results.shares import NameIndex, RankedShares


def outline_of(branch):
    return (branch.name, branch.stations, [outline_of(b) if b.branches else b.name for b in branch.branches])


def test_stations_nest_by_their_parts_and_those_with_the_same_parts_are_one():
    stations = {"door": "ab", "respot": "ba", "sill": "cd", "side": "abcde", "check": "abcde"}
    door, sill = ("door", ["door", "respot"], ["a", "b"]), ("sill", ["sill"], ["c", "d"])
    assert outline_of(assembly_tree("car", stations)) == ("car", ["side", "check"], [door, sill, "e"])


def test_each_part_is_in_the_tree_once_where_stations_overlap_and_none_takes_all():
    whole = assembly_tree("car", {"first": "abc", "second": "cd"})
    assert outline_of(whole) == ("car", ["second"], [("first", ["first"], ["a", "b", "c"]), "d"])


def test_thinning_keeps_a_flange_narrower_than_the_spacing_and_the_chosen_nodes():
    flat = plate(1000, 400, 100, 40, "quad")
    x, y, _ = flat.points.T
    mesh = Mesh(np.column_stack([x, np.maximum(y, 20), np.maximum(20 - y, 0)]), flat.blocks)
    peaks = np.array([np.hypot(x - 510, y - 230).argmin(), np.hypot(x - 330, y - 400).argmin()])
    skins, spacing = surfaces.skins_of({"angle": mesh}, {"angle": peaks}, 400)
    skin = skins["angle"]
    assert spacing > 40 and len(skin.triangles) <= 400
    assert set(peaks) <= set(skin.nodes[skin.triangles].ravel())
    (a, b, c), (start, end) = (mesh.points[skin.nodes][cells.T] for cells in (skin.triangles, skin.outline))
    assert np.linalg.norm(end - start, axis=1).sum() == pytest.approx(3 * 1000 + 2 * 400)
    assert np.abs(np.cross(b - a, c - a)[:, 2]).sum() / 2 == pytest.approx(1000 * 380, rel=0.01)


class FewReadShares(RankedShares):
    def __iter__(self):
        yield from islice(super().__iter__(), 500)
        pytest.fail("all the sources of a measure are being read")


def test_many_sources_are_never_walked_through_and_s_goes_to_numpy(
    with_measures, lap, tmp_path, monkeypatch, read_page
):
    monkeypatch.setattr(exports, "MOST_SENSITIVITY_SOURCES", 3999)
    names, shares = tuple(f"σ/{number}" for number in range(4000)), 1 / np.arange(1.0, 4001) ** 2
    shares *= 100 / shares.sum()
    ranked = FewReadShares(NameIndex(names), shares)
    contributions = replace(next(iter(lap.measures.values())).contributions, sources=ranked)
    matrix = np.sqrt(shares)[None]
    results = with_measures(
        {"gap": {"contributions": contributions}}, sources=names, sensitivity=matrix, source_mean=0 * shares
    )
    notes = compliant.save(results, tmp_path)
    assert any(note.startswith("sensitivity.npz takes the place") for note in notes)
    assert not (tmp_path / "sensitivity.csv").exists()
    with np.load(tmp_path / "sensitivity.npz") as arrays:
        assert (arrays["measures"].tolist(), tuple(arrays["sources"])) == (["gap"], names)
        np.testing.assert_array_equal(arrays["sensitivity"], matrix)
    written = json.loads((tmp_path / "results.json").read_text())["measures"]["gap"]["contributions"]
    assert list(written["sources"]) == [*names[:100], "(all others)"]
    assert written["sources"]["(all others)"] == pytest.approx(shares[100:].sum())
    assert "240 of 4,000 sources" in read_page(tmp_path / "report.html")["matrices"]


def many_measures(count):
    """The last third miss, the last one most."""
    meets = {"lsl": -99, "usl": 99, "cpk": 2, "out_counted": 0}
    return {
        f"M{n}": meets | {"cpk": 0.5, "usl": -98, "out_counted": n / 1000} if n >= count * 2 / 3 else meets
        for n in range(count)
    }


@pytest.mark.parametrize("count", [50, 600])
def test_the_terminal_lists_few_measures_and_leads_with_the_worst_of_many(with_measures, capsys, count):
    print_results(with_measures(many_measures(count)))
    printed = capsys.readouterr().out
    listed = [line.split()[0] for line in printed.splitlines() if line[:1] == "M" and line[1].isdigit()]
    if count == 50:
        assert listed == [f"M{n}" for n in range(50)] and "measures.csv" not in printed
    else:
        assert listed == [f"M{n}" for n in range(599, 579, -1)]
        assert printed.splitlines()[2] == "Measures that miss their limits: 200 of 600."
        assert "The mean itself is out of limits in 200." in printed
        assert "All 600 are in measures.csv" in printed


def test_compare_leads_with_the_largest_changes_of_many_measures(with_measures, lap, command, tmp_path):
    exact = next(iter(lap.measures.values())).exact
    for folder, step in (("a", 0), ("b", 0.01)):
        measures = {f"M{n}": {"exact": replace(exact, mean=step * max(n - 29, 0))} for n in range(60)}
        compliant.save(with_measures(measures), tmp_path / folder, report=False)
    printed = command("compare", "a", "b").out
    assert printed.index("M59 ") < printed.index("M40 ") and "M39 " not in printed
    assert "30 of 60 differ. The 20 largest changes are shown" in printed
    assert "M0 " in command("compare", "a", "b", "--all").out


def test_of_too_many_forces_the_page_keeps_the_largest_of_each_kind_on_each_part(lap, monkeypatch):
    monkeypatch.setattr(force_page, "MOST_FORCES", len(lap.forces) - 1)
    tables = force_page.force_tables(lap.forces, lap._scene)

    def peaks(forces):
        ascending = sorted(forces, key=lambda force: force.high_quantile)
        return {
            (f.kind, p): f.high_quantile for f in ascending for p in tables.parts[force_page.marker_key(f)]
        }

    assert peaks(tables.listed) == peaks(lap.forces)
    assert len(tables.listed) <= len(peaks(lap.forces))
    assert tables.listed[0].high_quantile == max(force.high_quantile for force in lap.forces)
