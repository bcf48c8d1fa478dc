"""report.html: what it concludes, and how it behaves in a browser."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats

import compliant
from compliant.report.page import formats, verdict
from compliant.results.types import ContactSummary, Histogram, Moments

MARKUP = """</script><b id="injected">{{ 1 }} %{x} &amp; "q"</b>"""


def judged(distribution, lsl, usl, samples=100_000):
    """The fields of a measure that was sampled from `distribution` without error."""
    mean, std = distribution.mean(), distribution.std()
    out = distribution.cdf(lsl) + distribution.sf(usl)
    low, high = distribution.ppf([0.00135, 0.99865])
    return {
        "mean": mean,
        "std": std,
        "six_sigma": 6 * std,
        "low_quantile": low,
        "high_quantile": high,
        "lsl": lsl,
        "usl": usl,
        "cp": (usl - lsl) / (6 * std),
        "cpk": min(mean - lsl, usl - mean) / (3 * std),
        "out_counted": out,
        "out_interval": tuple(stats.binomtest(round(out * samples), samples).proportion_ci()),
    }


@pytest.fixture
def shares(lap):
    like = next(iter(lap.measures.values())).contributions
    empty = {kind: {} for kind, table in vars(like).items() if isinstance(table, dict)}
    return lambda **tables: replace(like, **empty | tables)


@pytest.fixture
def fixed_measure(shares):
    """A formula without scatter, limits or a place."""
    absent = ("point", "lsl", "usl", "cp", "cpk", "out_counted", "out_interval", "out_estimated")
    return (
        dict.fromkeys(absent)
        | dict.fromkeys(("mean", "min", "max", "low_quantile", "high_quantile"), 5.0)
        | {"std": 0.0, "histogram": Histogram((5.0, 5.0), (4000,))}
        | {"by_station": {}, "contributions": shares(), "shim_slopes": {}, "gauge_slopes": {}}
    )


@pytest.mark.parametrize(
    ("fields", "standing"),
    [
        (judged(stats.norm(0, 1), -4.1, 4.1), "meets"),
        (judged(stats.norm(0, 1), -3.5, 3.5), "marginal"),
        (judged(stats.norm(0, 1), -2.9, 9), "misses"),
        # Cpk 1.5, but the long tail reaches to 6.6.
        (judged(stats.expon(), -9, 5.5), "misses"),
        # Cpk 0.69, but nothing can be out; a hundred samples cannot show that.
        (judged(stats.uniform(-1, 2), -1.2, 1.2), "marginal"),
        (judged(stats.uniform(-1, 2), -1.2, 1.2, samples=100), "misses"),
    ],
)
def test_a_verdict_follows_the_tails_and_not_cpk_alone(with_measures, fields, standing):
    assert verdict.standing(with_measures({"gap": fields}).measures["gap"]) == standing


def test_the_summary_names_the_misses_worst_first_and_their_causes(with_measures, shares, lap, sections):
    changes = {
        "good": judged(stats.norm(0, 0.1), -1, 1) | {"contributions": shares(parts={"roof": 100})},
        "wide": judged(stats.norm(0, 0.5), -1, 1) | {"contributions": shares(parts={"door": 100})},
        "shifted": judged(stats.norm(0.9, 0.1), -1, 1)
        | {"contributions": shares(parts={"door": 20}, tools={"pin": 80})},
    }
    one = np.eye(len(lap.sources))[1]
    results = with_measures(
        changes, warnings=("Mind the gap.",), sensitivity=np.outer([0, 0, 2], one), source_mean=0.4 * one
    )
    summary = sections(results)["summary"]
    assert summary.startswith("2 of 3 measures miss their limits. Warning: Mind the gap.")
    # One σ from a limit leaves 15.9% outside; two σ on both sides, 4.6%.
    assert re.search(
        r"shifted Misses 15\.9% .* wide Misses 4\.6% 0\.67 6σ is 3\.00 mm in a band of 2", summary
    )
    assert f"The mean is +0.90 mm off centre (+0.80 from {lap.sources[1]})" in summary
    assert "Main causes door (part) 60% pin 40%" in summary
    assert "good" not in summary and "roof" not in summary


def test_a_mean_that_gravity_or_contact_shifts_has_its_cause_named(with_measures, lap, sections):
    sags = judged(stats.norm(-0.9, 0.1), -1, 1)
    changes = {
        "both": sags | {"mean_causes": {"gravity": -0.3, "contact": -0.6}},
        "one limit": sags | {"usl": None, "mean_causes": {"gravity": -0.8, "contact": -0.1}},
        "formula": sags | {"point": None, "mean_causes": {"gravity": -0.95, "contact": 0.05}},
    }
    texts = sections(with_measures(changes, source_mean=0 * lap.source_mean))
    assert "off centre (−0.60 from contact, −0.30 from gravity)" in texts["summary"]
    assert "Mean −0.900 (−0.800 from gravity), 3σ" in texts["summary"]
    assert "off centre (−0.95 from gravity)" in texts["summary"]
    assert "In the mean −0.950 from gravity, +0.050 from contact" in texts["distribution"]


@pytest.mark.parametrize(
    ("limit", "headline"),
    [
        # Twice the normal tail beyond 3.14σ, and beyond 4.1σ.
        (3.14, "1 of 1 measure is marginal, with Cpk below 1.33. None misses. Up to 0.17% of the samples"),
        (4.1, "The measure is capable. Up to 41 ppm of the samples are out of limits, in gap."),
        (50, "The measure is within its limits. Closest"),
    ],
)
def test_the_headline_says_within_limits_only_if_no_sample_is_out(with_measures, sections, limit, headline):
    results = with_measures({"gap": judged(stats.norm(0, 1), -limit, limit)})
    assert sections(results)["summary"].startswith(headline)


def test_with_contact_s_and_the_contributions_are_called_approximations(with_measures, sections):
    plain = sections(with_measures({"gap": {}}))
    assert "contact" not in plain and "approximation" not in " ".join(plain.values())
    found = sections(with_measures({"gap": {}}, contact=ContactSummary(60, 90, 3, 0.012, 8)))
    assert all("approximation" in found[name] for name in ("summary", "contributions", "contact", "matrices"))
    assert "Not converged 3 of 4,000 samples" in found["contact"]


def test_a_case_of_formulas_alone_has_no_sections_on_geometry(with_measures, fixed_measure, sections):
    nothing = {"sources": (), "sensitivity": np.zeros((1, 0)), "source_mean": np.zeros(0), "forces": ()}
    nothing |= {"_groups": (), "_loadings": sparse.csr_array((0, 0)), "variation": ()}
    found = sections(with_measures({"length": fixed_measure}, **nothing))
    assert list(found) == ["summary", "measures", "distribution", "run"]
    assert found["summary"].startswith("No measure has limits.")
    assert "Samples 4,000 Seed 7" in found["run"]


@pytest.mark.parametrize(
    ("share", "text"),
    [(0, "0%"), (1e-9, "< 1 ppm"), (3.4e-6, "3 ppm"), (0.0027, "0.27%"), (0.5, "50.0%"), (None, "–")],
)
def test_a_small_share_is_never_written_as_zero(share, text):
    assert formats.share(share) == text


# Picks each measure, and sorts the table.
PROBE = """
for (const link of document.querySelectorAll("#measures [data-pick]")) {
  link.click();
  await pause();
  (seen.picks ??= []).push({
    title: texts("#histogram .xtitle")[0],
    limits: texts("#histogram .annotation-text"),
    total: document.getElementById("histogram").data[0].y.reduce((a, b) => a + b),
    causes: texts("#by-cause .ytick"),
  });
}
[...document.querySelectorAll("#measures th")].find((cell) => cell.textContent === "Cpk").click();
seen.sorted = texts("#measures tbody th");
"""


def test_in_chromium_the_page_draws_offline_and_names_stay_text(
    with_measures, shares, fixed_measure, lap, browse, tmp_path
):
    stations = {"by_station": {MARKUP: Moments(0, 0.1), "2": Moments(0.1, 0.2)}}
    causes = {
        "contributions": shares(parts={"<i>a</i>": 70}, tools={"2024-01-02": 30}, sources={MARKUP: 100})
    }
    changes = {
        "length": fixed_measure,
        MARKUP: judged(stats.norm(0, 0.1), -1, 1) | stations | causes,
        "10": judged(stats.norm(0, 0.5), -1, 1) | {"lsl": None},
    }
    results = with_measures(changes, name=MARKUP, warnings=(MARKUP,), sources=(MARKUP, *lap.sources[1:]))
    compliant.save(results, tmp_path)
    seen = browse(tmp_path / "report.html", PROBE)
    assert {"histogram", "all-causes", "by-station", "sensitivity", "source-correlation"} <= {*seen["charts"]}
    assert [pick["title"] for pick in seen["picks"]] == [f"{name} (mm)" for name in changes]
    assert [pick["limits"] for pick in seen["picks"]] == [[], ["LSL −1", "USL 1"], ["USL 1"]]
    assert [pick["total"] for pick in seen["picks"]] == pytest.approx([100] * 3)
    assert seen["picks"][1]["causes"] == ["<i>a</i>", "2024-01-02"]
    assert seen["sorted"] == ["10", MARKUP, "length"]
