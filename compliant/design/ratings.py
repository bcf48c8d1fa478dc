"""From a table of ratings, and perhaps a case's seams, to the weights of the loss."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from compliant.case.load import Case
from compliant.case.seams import Seam
from compliant.errors import InputError, at_place, suggestion
from compliant.mesh import Array
from compliant.quality.ratings import WeightFit, fit_weights, terms_of
from compliant.quality.seams import LABELS, TERMS
from compliant.readers.tables.numbers import DecimalMark
from compliant.readers.tables.ratings import Quantities, Ratings, read_ratings

_HEADINGS = tuple(LABELS[term] for term in TERMS)
_FAR = 3.0  # times the nominal gap, or a third of it


def group_of(case: Case, name: str | None) -> str:
    """The seam group of that name, or else the case's only one."""
    groups = case._tables.seam_groups
    with at_place(case.path.name):
        if not groups:
            raise InputError("there is no group of seams. Add a [seam_groups.NAME] table.")
        if name is None and len(groups) > 1:
            raise InputError(f"there are several groups of seams, so give --group. {suggestion('', groups)}")
        if name is not None and name not in groups:
            raise InputError(f'there is no seam group "{name}". {suggestion(name, groups)}')
    return next(iter(groups)) if name is None else name


def fit_ratings(
    path: Path,
    case: Case | None = None,
    group: str | None = None,
    *,
    raters: Sequence[str] = (),
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> tuple[Ratings, Array, WeightFit]:
    """The table, its builds' terms and the fit. With a case the table gives gaps, and otherwise terms."""
    if case is None:
        cure = "Give all five terms, with 0 for one that does not apply; or give gaps, and --case."
        ratings = read_ratings(
            path, Quantities(_HEADINGS, False, cure), raters=raters, sheet=sheet, decimal=decimal
        )
        terms = ratings.measured
        _check_terms(ratings)
    else:
        tables, group = case._tables, group_of(case, group)
        seams = [seam for seam in tables.seams if seam.name in tables.seam_groups[group].seams]
        names = list(dict.fromkeys(name for seam in seams for name in seam.names("gap")))
        cure = f'Give the gap at each point of the group "{group}"; or give the five terms, without --case.'
        quantities = Quantities(
            names, True, cure, [*_HEADINGS, *(measure.name for measure in tables.measures)]
        )
        ratings = read_ratings(path, quantities, raters=raters, sheet=sheet, decimal=decimal)
        gaps = dict(zip(names, ratings.measured.T, strict=True))
        _check_gaps(ratings.place, seams, gaps)
        terms = terms_of(tables.seam_groups[group], seams, gaps)
    with at_place(ratings.place):
        return ratings, terms, fit_weights(terms, ratings.scores, ratings.raters)


def _check_terms(ratings: Ratings) -> None:
    for build, term in np.argwhere(ratings.measured < -1e-9)[:1]:
        raise InputError(
            f"{ratings.places[build]}: {_HEADINGS[term]} is {ratings.measured[build, term]:g}, and a term is "
            "never negative. Give its absolute value."
        )


def _check_gaps(place: str, seams: Sequence[Seam], gaps: dict[str, Array]) -> None:
    for seam in seams:
        usual = float(np.median([gaps[name] for name in seam.names("gap")]))
        if not seam.gap / _FAR <= usual <= seam.gap * _FAR:
            raise InputError(
                f'{place}: the median gap of seam "{seam.name}" is {usual:g} mm, and its nominal gap is '
                f"{seam.gap:g} mm. Give the gaps themselves, not their deviations, and state any unit but mm "
                f'in the headings, as in "{seam.names("gap")[0]} [inch]".'
            )
