"""The results of seams and their groups."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from compliant.model.build import AssemblyModel
from compliant.model.gap_flush import evenly_along
from compliant.model.measures import Loss
from compliant.quality.seams import TERMS
from compliant.response.base import AssemblyResponse
from compliant.results import statistics
from compliant.results.contributions import Contributors
from compliant.results.types import Appearance, GroupAppearance, Moments, SampledBuild, SeamPoints, Term
from compliant.sampling.tally import Tally

NOMINAL_BUILD = "(nominal build)"


def seams_of(model: AssemblyModel) -> dict[str, SeamPoints]:
    seams, measure_points = {}, {point.name: point for point in model.measure_points}
    for entry in model.tables.seams:
        names, at, across = entry.names("gap"), np.empty((0, 3)), np.empty((0, 3))
        if all(name in measure_points for name in names):
            at, across = (
                np.array([getattr(measure_points[n], key) for n in names])
                for key in ("position", "direction")
            )
        elif entry.line:
            at = evenly_along(np.array(entry.line), len(names))[0]
        points, directions = (tuple(map(tuple, vectors.tolist())) for vectors in (at, across))
        seams[entry.name] = SeamPoints(
            entry.parts, entry.gap, names, entry.names("flush"), points, directions
        )
    return seams


def seam_warnings(model: AssemblyModel) -> Iterator[str]:
    nominals = {output.name: output.nominal for output in model.outputs}
    for seam in model.tables.seams:
        for name in seam.measures:
            if (nominal := nominals[name]) is not None and abs(nominal - seam.gap) > seam.gap / 2:
                yield (
                    f'seams "{seam.name}": its nominal gap is {seam.gap:g}, but "{name}" is {nominal:g} for '
                    "nominal parts. A seam's measures are the widths themselves, not deviations."
                )
                break


def groups_of(
    response: AssemblyResponse,
    contributors: Contributors,
    tally: Tally,
    figures: list[dict[str, Any]],
    unsorted: Tally | None,
) -> dict[str, GroupAppearance]:
    """The appearance of each seam group, by name.

    The tallies and `figures` hold the model's `tallied` rows.
    """
    model = response.model
    place = {row: index for index, row in enumerate(model.tallied)}
    pilot = response.measures(0, min(response.samples.count, 250)) if model.losses else np.empty((0, 0))

    def term(row: int, weight: float, floor: float = 0.0) -> Term:
        figure, index = figures[place[row]], place[row]
        return Term(
            **figure,
            weight=weight,
            weighted=Moments(weight * figure["mean"], abs(weight) * figure["std"]),
            contributions=contributors.of(response.linearised.measure(row), figure["std"]),
            causes=_causes(response, row, floor),
            unsorted=statistics.unsorted(unsorted, index, limited=False),
        )

    def build(loss: Loss, sample: int) -> SampledBuild:
        values = response.measures(sample, 1)[:, 0].tolist()
        seams = {seam: tuple(values[place[row]] for row in rows) for seam, rows in loss.points.items()}
        return SampledBuild(sample, values[place[loss.terms["saql"]]], seams)

    def appearance(loss: Loss) -> Mapping[str, Any]:
        total = place[loss.terms["saql"]]
        typical = int(
            np.nan_to_num(np.abs(pilot[total] - tally.quantiles(total, [0.5])), nan=np.inf).argmin()
        )
        return {
            **{name: term(loss.terms[name], getattr(loss.weights, name)) for name in TERMS},
            "saql": term(loss.terms["saql"], 1.0, loss.weights.constant),
            "constant": loss.weights.constant,
            "typical": build(loss, typical),
            "worst": build(loss, int(tally.largest_sample[total])),
        }

    return {
        name: GroupAppearance(
            **appearance(model.losses[name, "gap"]),
            seams=group.seams,
            horizontal=group.horizontal,
            vertical=group.vertical,
            flush=Appearance(**appearance(flush)) if (flush := model.losses.get((name, "flush"))) else None,
        )
        for name, group in model.tables.seam_groups.items()
    }


def _causes(response: AssemblyResponse, row: int, floor: float) -> dict[str, float]:
    """Each part's, tool's, dimension's and weld's share of a term's mean above `floor`, in per cent.

    A term doubles when all deviations double, so by Euler's theorem it is the sum of each deviation times its
    slope. Unlike shares of the variance, these count deviations that are the same in every build.
    """
    effects, mean = response.linearised.mean_effects(row)
    if mean - floor < 1e-9:
        return {}
    model, causes = response.model, dict[str, float]()
    owners = [(group.owner, group.inputs) for group in model.inputs]
    owners += [
        (lookup.owner, len(response.samples.distribution.mean) + lookup.values)
        for lookup in model.lookups.items
    ]
    for owner, inputs in owners:
        causes[owner] = causes.get(owner, 0.0) + 100 * float(effects[inputs].sum()) / (mean - floor)
    causes[NOMINAL_BUILD] = 100 - sum(causes.values())
    return dict(sorted((item for item in causes.items() if abs(item[1]) > 1e-6), key=lambda item: -item[1]))
