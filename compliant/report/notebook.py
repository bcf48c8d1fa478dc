"""The summary of a run that a notebook shows."""

from collections import Counter
from collections.abc import Iterable
from html import escape

from compliant.errors import counted
from compliant.report.figures import decimals_for, main_cause, with_unit
from compliant.report.standing import STANDINGS, severity, standing
from compliant.results.types import Measure, RunFigures

MOST_ROWS, MOST_WARNINGS = 25, 10
_HEADINGS = "Measure", "Mean", "σ", "6σ", "Cpk", "Out", "Limits", "Main cause"
_WORDS = {"misses": "missed", "marginal": "marginal", "meets": "met", "unlimited": "none"}


def summary_html(results: RunFigures) -> str:
    """The measures and the warnings. Of many measures, the worst are shown."""
    measures = list(results.measures.items())
    counts = Counter(standing(measure) for _, measure in measures)
    standings = ", ".join(f"{_WORDS[each]}: {counts[each]:,}" for each in STANDINGS if counts[each])
    lines = [
        f"<p><strong>{escape(results.name)}</strong>: {counted(len(measures), 'measure')}, "
        f"{counted(results.samples, 'sample')}, seed {results.seed}, lengths in mm. Limits {standings}.</p>"
    ]
    if len(measures) > MOST_ROWS:
        measures = sorted(measures, key=lambda pair: severity(pair[1]))[:MOST_ROWS]
        lines.append(f'<p>These are the worst {MOST_ROWS}. <code>.table("measures")</code> has all.</p>')
    rows = "".join(_row("td", _cells(name, measure)) for name, measure in measures)
    lines.append(f"<table><thead>{_row('th', _HEADINGS)}</thead><tbody>{rows}</tbody></table>")
    if warnings := list(results.warnings[:MOST_WARNINGS]):
        if more := len(results.warnings) - len(warnings):
            warnings.append(f"And {more:,} more, in .warnings.")
        lines.append(f"<p>Warnings:</p><ul>{''.join(f'<li>{escape(text)}</li>' for text in warnings)}</ul>")
    # These classes keep a notebook from reading dollar signs in names as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(lines) + "</div>"


def _cells(name: str, measure: Measure) -> list[str]:
    decimals = decimals_for(measure.std)
    return [
        with_unit(name, measure.unit),
        *(f"{round(x, decimals) + 0.0:.{decimals}f}" for x in (measure.mean, measure.std, measure.six_sigma)),
        "" if measure.cpk is None else f"{measure.cpk:.2f}",
        "" if measure.out_counted is None else f"{measure.out_counted:.2%}",
        _WORDS[standing(measure)],
        main_cause(measure.contributions),
    ]


def _row(tag: str, cells: Iterable[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
