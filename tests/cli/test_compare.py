"""`compliant compare`: what it reads, what it prints, and how often its stars are wrong."""

import json
import re

import numpy as np
import pytest
from scipy import stats

from cases import ROOT
from compliant.quality import differences
from compliant.quality.differences import Figure
from compliant.report import comparison
from compliant.report.saved import Saved
from compliant.sampling.tally import HistogramBins, Tally


@pytest.fixture
def compare(command, tmp_path):
    """Compares two files with these measures, and gives the cells of each printed row by its first."""

    def run(a, b, **more):
        for seed, (name, measures) in enumerate((("a", a), ("b", b))):
            document = {"format": 1, "samples": 10_000, "seed": seed, "measures": measures}
            (tmp_path / f"{name}.json").write_text(json.dumps(document | more.get(f"in_{name}", {})))
        done = command("compare", "a.json", "b.json")
        assert (done.status, done.err) == (0, "")
        done.rows = {
            cells[0]: cells[1:] for line in done.out.splitlines() if (cells := re.split(r"  +", line))
        }
        return done

    return run


def measure(mean=0.0, std=1.0, **more):
    return {"mean": mean, "std": std, **more}


def test_minimal_files_are_judged_by_the_errors_of_a_normal_distribution(compare):
    # With 10,000 samples a side, the standard error of a difference is 0.014 for means and 1% for σ.
    done = compare(
        {"near": measure(), "shifted": measure(), "wider": measure()},
        {"near": measure(0.02, 1.015), "shifted": measure(0.06), "wider": measure(0, 1.05)},
    )
    assert done.rows["near"] == ["0.000", "0.020", "+0.020", "6.000", "6.090", "+0.090"]
    assert done.rows["shifted"] == ["0.000", "0.060", "+0.060", "*", "6.000", "6.000", "0.000"]
    assert done.rows["wider"] == ["0.000", "0.000", "0.000", "6.000", "6.300", "+0.300", "*"]
    assert "Measures: 2 of 3 differ." in done.out
    assert "share their samples" not in done.out


def test_between_exact_moments_any_change_that_matters_gets_a_star(compare):
    shifts = {"same": 1e-12, "nudged": 3e-4, "shifted": 0.011}
    done = compare(
        {name: measure(exact=measure()) for name in shifts},
        {name: measure(0.5, exact=measure(shift)) for name, shift in shifts.items()},
    )
    assert done.rows["shifted"][2] == "+0.011"
    assert [name for name in shifts if "*" in done.rows[name]] == ["shifted"]


def test_an_exact_figure_against_a_sampled_one_has_one_error(compare):
    # 0.028 is 2.8 standard errors of one run, and 2.0 of two.
    assert "*" in compare({"m": measure(exact=measure())}, {"m": measure(0.028)}).rows["m"]
    assert "*" not in compare({"m": measure()}, {"m": measure(0.028)}).rows["m"]


def test_changes_of_definition_are_named(compare):
    limits = {"lsl": -3, "usl": 3, "out_counted": 0.0027}
    done = compare(
        {
            "old": measure(),
            "m": measure(**limits),
            "turn": measure(1, unit="rad"),
            "f": measure(formula="a + b"),
        },
        {
            "m": measure(lsl=-6, usl=6, out_counted=0),
            "turn": measure(57.3, 57.3, unit="°"),
            "f": measure(formula="a - b"),
            "new": measure(),
        },
    )
    assert done.rows["m"][6:] == [
        "1.00",
        "2.00",
        "+1.00",
        "*",
        "0.27",
        "0.00",
        "-0.27",
        "*",
        "limits changed",
    ]
    assert done.rows["turn"] == ["1.000", "57.300", "6.000", "343.800", "A in rad, B in °"]
    assert [done.rows[name][-1] for name in ("old", "new", "f")] == [
        "only in A",
        "only in B",
        "formula changed",
    ]
    assert "1 of 3 differ, 1 only in A, 1 only in B" in done.out


def test_only_the_largest_changes_of_force_are_listed(compare):
    def forces(step):
        return {"forces": [measure(step * n, station="geo", kind="gun", name=f"W{n}") for n in range(15)]}

    done = compare({"m": measure()}, {"m": measure()}, in_a=forces(1), in_b=forces(2))
    assert [name for name in done.rows if "gun" in name] == [f"geo, gun W{n}" for n in range(14, 4, -1)]
    assert "Forces: 14 of 15 differ. The 10 largest" in done.out


def test_few_samples_get_a_caution(compare):
    sides = {"m": measure()}, {"m": measure()}
    assert "Below 300 samples" in compare(*sides, in_b={"samples": 50}).out
    assert "Below 300 samples" not in compare(*sides).out


def test_stars_have_colour_only_in_a_terminal(compare, monkeypatch):
    sides = {"m": measure()}, {"m": measure(1)}
    assert "\x1b" not in compare(*sides).out
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("typer.echo", print)  # which strips colours from a pipe
    assert re.search(r"\x1b\[1(;35)?m\+1\.000", compare(*sides).out)


def test_pairing_the_wheels_lowers_the_drawers_loss(command):
    for case in ("drawer", "drawer-paired"):
        command("run", ROOT / f"cases/{case}.toml", "--samples", 2000, "--no-report")
    done = command("compare", "drawer-results", "drawer-paired-results/results.json")
    # The weighted P of docs/validation.md falls from 2.81 to 0.99.
    before, after = re.search(r"front, gap, P +(\S+) +(\S+) +\S+ +\*", done.out).groups()
    assert (float(before), float(after)) == pytest.approx((2.81, 0.99), rel=0.05)
    assert not re.search(r"front, flush.*\*", done.out)
    assert "share their samples" in done.out
    assert "  *" not in command("compare", "drawer-results", "drawer-results").out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"format": 2, "results": []}', "newer version"),
        ('{"format": 1, "cost": 3}', "no `measures`"),
        ("[1, 2]", "no `format`"),
        ('{"format": 1, "samples": 10, "se', "cut short (line 1)"),
        ("measure,mean\nm,1", "not JSON"),
        ('{"format": 1, "seed": 0, "measures": {"m": {"mean": 0, "std": 1}}}', "`samples` is missing"),
        ('{"format": 1, "samples": 9, "seed": 0, "measures": {"m": 3}}', "`measures.m` is not an object"),
        (
            '{"format": 1, "samples": 9, "seed": 0, "measures": {"m": {"mean": "0"}}}',
            "m.mean` is not a number",
        ),
        ('{"format": 1, "samples": 9, "seed": 0, "measures": {"m": {"mean": NaN}}}', "m.mean` is not within"),
    ],
)
def test_a_file_that_is_no_result_gets_one_error(command, tmp_path, text, words):
    (tmp_path / "a.json").write_text(text)
    done = command("compare", "a.json", "a.json")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert done.err.startswith("a.json: ")
    assert words in done.err


def test_a_case_or_an_empty_folder_gets_the_cure(command):
    assert "Run it with `compliant run`" in command("compare", ROOT / "cases/drawer.toml", ".").err
    assert "the folder has no results.json" in command("compare", ".", ".").err


def share_of_comparisons_with_stars(monkeypatch, draw, samples, measures, repeats, change=lambda x: x):
    """Of the first measure and of any other. Only the first is changed. The figures are a run's own."""
    random, starred = np.random.default_rng(5), []

    def run(readings):
        limits = np.full(measures, 2.5)
        tally = Tally(HistogramBins(np.zeros(measures), np.ones(measures), -limits, limits))
        tally.add(readings)
        errors = tally.std * np.sqrt((tally.kurtosis - 1) / (4 * samples))
        columns = zip(tally.mean, tally.std, errors, tally.skewness, tally.outside.sum(axis=1), strict=True)
        found = {
            f"m{n}": measure(
                mean, std, std_error=error, skewness=skew, out_counted=out / samples, lsl=-2.5, usl=2.5
            )
            for n, (mean, std, error, skew, out) in enumerate(columns)
        }
        saved = Saved({"samples": samples, "seed": 0, "measures": found}, ROOT)
        monkeypatch.setattr(comparison, "read_results", lambda _: saved)
        return comparison.run_of(ROOT)

    for _ in range(repeats):
        a, b = draw(random, (2, measures, samples))
        b[0] = change(b[0])
        rows = comparison.compare_runs(run(a), run(b))
        starred.append((rows[0].differs, any(row.differs for row in rows)))
    return np.mean(starred, axis=0)


def normal(random, shape):
    return random.standard_normal(shape)


def skewed(random, shape):
    return random.standard_exponential(shape) - 1


@pytest.mark.parametrize(("draw", "samples"), [(normal, 1000), (skewed, 1000), (normal, 10), (normal, 2)])
def test_false_alarms_stay_within_one_comparison_in_twenty(monkeypatch, draw, samples):
    # Uncorrected, the 20 figures would raise an alarm in about half. 0.075 is 2 standard errors above 0.05.
    assert share_of_comparisons_with_stars(monkeypatch, draw, samples, 5, 300)[1] <= 0.075


@pytest.mark.parametrize("change", [lambda x: x + 4 * (2 / 1000) ** 0.5, lambda x: x * np.exp(4 / 1000**0.5)])
def test_four_standard_errors_are_found_as_often_as_theory_says(monkeypatch, change):
    power = stats.norm.cdf(4 - stats.norm.isf(0.025 / 20))  # 0.84, for one figure among 20
    found = share_of_comparisons_with_stars(monkeypatch, normal, 1000, 5, 150, change)[0]
    assert found == pytest.approx(power, abs=0.09)  # three standard errors of 150 trials


@pytest.mark.parametrize("limits", [(None, 3.0), (-3.0, None)])
def test_the_error_of_cpk_is_its_scatter_between_runs(limits):
    runs = skewed(np.random.default_rng(1), (1500, 1000))
    cpks = (3 - runs.mean(axis=1) * (1 if limits[1] else -1)) / (3 * runs.std(axis=1))
    # The exponential distribution has a skewness of 2 and a kurtosis of 9.
    mean, std = Figure(0, 1000**-0.5, 1000), differences.sampled_std(1, (8 / 4000) ** 0.5, 1000)
    assert differences.cpk_of(mean, std, 2, *limits).error == pytest.approx(cpks.std(), rel=0.06)


@pytest.mark.parametrize("counts", [(0, 9), (3, 12), (40, 41), (5000, 5200), (100_000, 99_990)])
def test_counted_shares_agree_with_fishers_test(counts):
    samples = 100_000
    chance = differences.chance_of_shares(*(Figure(count / samples, samples=samples) for count in counts))
    table = [[count, samples - count] for count in counts]
    assert chance == pytest.approx(stats.fisher_exact(table).pvalue, rel=0.03)
