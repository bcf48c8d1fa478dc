"""The warnings of a diagnosis: what its user should know before moving a tool."""

from collections.abc import Iterator, Sequence

from compliant.design.diagnosis.allowances import LEAST_FAULT
from compliant.design.diagnosis.answer import CauseGroup, ShimMove
from compliant.design.diagnosis.inference import Inference
from compliant.design.diagnosis.prediction import Prediction
from compliant.design.diagnosis.readings import UsedReadings
from compliant.design.diagnosis.scatter import FEWEST_BUILDS
from compliant.design.diagnosis.trust import SURE, Trust
from compliant.errors import counted

UNSETTLED = "The causes changed each time that they were built on the nonlinear model. Treat them as rough."


def cautions(
    prediction: Prediction,
    readings: UsedReadings,
    inference: Inference,
    groups: Sequence[CauseGroup],
    moves: Sequence[ShimMove],
    trust: Trust,
) -> Iterator[str]:
    yield from _of_builds(readings, inference, trust)
    yield from _of_causes(prediction, inference, groups)
    yield from _of_shims(inference, groups, moves)
    if unknown := int((~trust.is_known).sum()):
        yield (
            f"No mean is predicted for {counted(unknown, 'measure')} without readings, since that depends on "
            "which cause it is. Read them, or find the cause, before you shim."
        )


def _of_builds(readings: UsedReadings, inference: Inference, trust: Trust) -> Iterator[str]:
    if wild := ", ".join(f'"{readings.serials[build]}"' for build in inference.wild):
        yield f"{counted(len(inference.wild), 'build')} far from the others, and left out: {wild}."
    if (builds := len(readings.serials)) < FEWEST_BUILDS:
        yield (
            f"{counted(builds, 'build')} cannot show whether the case's scatter is right, and the "
            "probabilities rest on it. Measure more."
        )
    if trust.is_too_early:
        yield (
            f"The last change rests on {counted(inference.latest_builds, 'build')}, which may have been "
            "loaded wrongly. No shim is proposed until three builds show it."
        )


def _of_causes(prediction: Prediction, inference: Inference, groups: Sequence[CauseGroup]) -> Iterator[str]:
    leaders, present = [group.leader for group in inference.shifts], inference.present_shifts
    for number, candidate in enumerate(prediction.candidates):
        if number in inference.drifting:
            yield f'"{candidate.name}" keeps moving one way, so it may be further off by now. Look for wear.'
        elif leaders.count(number) > 1 and abs(present[number]) < 2 * LEAST_FAULT:
            yield f'The shifts of "{candidate.name}" cancel: it stands where the case has it again.'
    several = {each.name for each in prediction.candidates if each.axis and each.axis.axes > 1}
    for group in (group for group in groups if group.is_in_model):
        leader = group.members[0]
        if leader.kind not in ("locator", "clamp") or (group.effect == "scatter" and leader.name in several):
            yield f'The written cases lack the change of "{leader.name}", for which a case has no key.'


def _of_shims(inference: Inference, groups: Sequence[CauseGroup], moves: Sequence[ShimMove]) -> Iterator[str]:
    corrected = {move.name for move in moves if move.purpose == "corrects"}
    for leader in (group.members[0] for group in groups):
        if leader.name in corrected and leader.probability < SURE:
            yield (
                f'The shim of "{leader.name}" mends these measures whichever of its group is the cause, but '
                "perhaps not the rest of the product. Find out which it is first."
            )
    if len(moves) == len(corrected):
        return
    if inference.is_unexplained or not all(g.is_in_model for g in groups):
        yield "Shims that compensate may treat readings that the model does not explain. Check those first."
    elif not groups:
        yield "The shims answer no fault: the case itself puts these means too near their limits."
