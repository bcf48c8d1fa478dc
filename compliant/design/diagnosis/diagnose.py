"""The steps of a diagnosis, in order."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from compliant.assembly.solver import naming_case
from compliant.case.load import Case
from compliant.case.provenance import without_folders
from compliant.design.diagnosis.answer import (
    Diagnosis,
    MeasureOutlook,
    MeasurePlace,
    ShimMove,
)
from compliant.design.diagnosis.cautions import UNSETTLED, cautions
from compliant.design.diagnosis.confirming import confirmed
from compliant.design.diagnosis.findings import NamedFindings
from compliant.design.diagnosis.inference import Inference, infer
from compliant.design.diagnosis.prediction import Prediction
from compliant.design.diagnosis.readings import UsedReadings
from compliant.design.diagnosis.shims import Shimmed, Standing, fixed_tools, shims_for, wanted_cpk
from compliant.design.diagnosis.trust import Trust
from compliant.design.diagnosis.written import shim_changes, tools_as_they_stand
from compliant.errors import InputError, at_place
from compliant.mesh import Array
from compliant.quality.capability import cpk
from compliant.results.fields import PartOutcome
from compliant.results.geometry import scene_of
from compliant.simulation import measured_model
from compliant.workers import Workers

FEWEST_FOR_STD = 10  # readings. With fewer, a measure's σ is the predicted one


def diagnose(case: Case, files: Sequence[Path], workers: Workers) -> Diagnosis:
    with threadpool_limits(1), naming_case(case.path.name):
        # All that the user may have got wrong is read before anything is solved.
        model, warnings = measured_model(case, workers), list[str]()
        with at_place(f"{case.path.name}: diagnose"):
            is_fixed = fixed_tools(model, model.tables.diagnose.fixed)
        readings = UsedReadings.of(model, files, warnings)
        prediction, read = Prediction(model, workers), readings.outputs
        for number in read[np.isnan(prediction.mean[read])]:
            raise InputError(
                f'{case.path.name}: measures "{model.outputs[number].name}": the formula is undefined. '
                "Correct it."
            )

        # The causes.
        workers.progress("Weighing causes", 0, 1)
        noise, is_settled = model.tables.diagnose.gauge_sigma, True
        inference = infer(readings.values, prediction.expected(read), noise)
        if not prediction.is_exact:
            inference, is_settled = confirmed(prediction, readings.values, read, noise, inference)
        findings, count = NamedFindings(prediction, readings, inference), len(prediction.candidates)
        shifts, of_readings = np.split(inference.present_shifts, [count])
        explained = prediction.mean + prediction.effect(shifts)
        unexplained = tuple(findings.unexplained(inference.mean - explained[read] - of_readings))

        # The shims.
        workers.progress("Choosing shims", 0, 1)
        now, mean_error = _standing(prediction, readings, inference, explained)
        trust, has_causes = Trust.of(prediction, read, inference), any(g.is_in_model for g in findings.groups)
        now = Standing(np.where(trust.is_known, now.mean, np.nan), now.std)
        shimmed = shims_for(
            prediction, shifts, trust, is_fixed, now, mean_error, partly=has_causes and not unexplained
        )
        moves = tuple(_moves(prediction, shimmed.moves, trust.corrected))
        measures = _outlooks(prediction, readings, explained, now, shimmed)

        warnings += cautions(prediction, readings, inference, findings.groups, moves, trust)
        if not is_settled:
            warnings.append(UNSETTLED)
        as_it_stands = tools_as_they_stand(prediction, shifts, inference)
        diagnosed = with_shims = case.updated(
            as_it_stands | shim_changes(prediction, shifts, 0 * shimmed.moves)
        )
        if moves:
            with_shims = case.updated(as_it_stands | shim_changes(prediction, shifts, shimmed.moves))
        return Diagnosis(
            name=case.name,
            builds=len(readings.serials),
            verdict=_verdict(has_causes, bool(unexplained)),
            findings=findings.groups,
            unexplained=unexplained,
            shims={move.name: move.move for move in moves},
            moves=moves,
            shim_range=model.tables.diagnose.shim_range,
            gauge_sigma=inference.noise,
            nonlinear=not prediction.line.is_linear,
            left_out=tuple(readings.serials[build] for build in inference.wild),
            warnings=without_folders(case, dict.fromkeys([*warnings, *prediction.warnings])),
            measures=measures,
            causes=findings.suspects(),
            diagnosed=diagnosed,
            case=with_shims,
            _serials=readings.serials,
            _readings={
                model.outputs[n].name: column for n, column in zip(read, readings.values.T, strict=True)
            },
            _scene=scene_of(model),
            _tools={
                c.name: (c.axis.station, c.kind, c.axis.tool.name) for c in prediction.candidates if c.axis
            },
            _points={
                output.name: MeasurePlace(point.measure.name, tuple(point.direction.tolist()))
                for output in model.outputs
                for point in model.measure_points[output.row : output.row + 1]
            },
            _frame=model.tables.frame_of_fields,
            _parts=_effects(prediction, shifts, shimmed.moves),
        )


def _verdict(has_causes: bool, has_unexplained: bool) -> str:
    if has_causes:
        return "partly explained" if has_unexplained else "explained"
    return "unexplained" if has_unexplained else "fits"


def _standing(
    prediction: Prediction, readings: UsedReadings, inference: Inference, explained: Array
) -> tuple[Standing, Array]:
    """How the outputs stand in the latest builds, and the standard errors of their means."""
    read, candidates = readings.outputs, prediction.candidates
    mean, error, variance = (
        explained.copy(),
        np.zeros(len(explained)),
        prediction.covariance.diagonal().copy(),
    )
    for group in (group for group in inference.scatter if group.leader < len(candidates)):
        variance += (group.sizes[0, 0] * prediction.signatures[:, group.leader]) ** 2
    # What the readings show beyond the causes also holds for the formulas of those measures.
    rows, beyond = [prediction.model.outputs[number].row for number in read], inference.mean - explained[read]
    for number, output in enumerate(prediction.model.outputs):
        used, slopes = prediction.response.linearised.mean_point_slopes(output.row)
        weights = (used[:, None] == rows).T @ slopes
        mean[number] += weights @ beyond
        error[number] = np.linalg.norm(weights * inference.mean_error)
    mean[read], error[read] = inference.mean, inference.mean_error
    since = max((group.onset.first for group in inference.scatter if group.onset), default=0)
    latest = np.ma.masked_invalid(inference.residuals[since:])
    variance[read] = np.where(
        latest.count(axis=0) >= FEWEST_FOR_STD, (latest**2).mean(axis=0), inference.std**2
    )
    return Standing(mean, np.sqrt(variance)), error


def _moves(prediction: Prediction, moves: Array, is_faulty: Array) -> Iterator[ShimMove]:
    for number in np.flatnonzero(moves):
        axis = prediction.candidates[number].axis
        assert axis is not None
        yield ShimMove(
            name=axis.name,
            move=float(moves[number]),
            purpose="corrects" if is_faulty[number] else "compensates",
            station=axis.station,
            kind=axis.kind,
            tool=axis.tool.name,
            at=tuple(axis.position.tolist()),
            direction=tuple(axis.direction.tolist()),
        )


def _outlooks(
    prediction: Prediction, readings: UsedReadings, explained: Array, now: Standing, shimmed: Shimmed
) -> dict[str, MeasureOutlook]:
    counts, after, outlooks = np.zeros(len(explained), dtype=np.int64), shimmed.after, {}
    counts[readings.outputs] = (~np.isnan(readings.values)).sum(axis=0)
    for number, output in enumerate(prediction.model.outputs):
        (lsl, usl), mean, std = output.limits, float(now.mean[number]), float(now.std[number])
        mean_after, std_after = float(after.mean[number]), float(after.std[number])
        outlooks[output.name] = MeasureOutlook(
            readings=int(counts[number]),
            unit=output.unit,
            lsl=lsl,
            usl=usl,
            case_mean=float(prediction.mean[number]),
            case_std=float(np.sqrt(prediction.covariance[number, number])),
            explained_mean=float(explained[number]),
            mean=mean,
            std=std,
            cpk=None if np.isnan(mean) else cpk(mean, std, lsl, usl),
            mean_after=mean_after,
            std_after=std_after,
            cpk_after=None if np.isnan(mean) else cpk(mean_after, std_after, lsl, usl),
            wanted_cpk=None if lsl is None and usl is None else wanted_cpk(output),
        )
    return outlooks


def _effects(prediction: Prediction, shifts: Array, moves: Array) -> dict[str, PartOutcome]:
    """What the causes do to each part of the mean build, without the shims and with them."""
    line, sources = prediction.line, prediction.response.samples.distribution.mean[:, None]
    sizes = np.column_stack([0 * shifts, shifts, shifts + np.pad(moves, (0, len(shifts) - len(moves)))])
    states, outcomes = line.solver.final_states(prediction.builds(sources, sizes, with_forces=True)), {}
    for number, state in sorted(states.items()):
        part, change = (
            line.model.line.ports.parts[number],
            state.map(lambda array: array[:, 1:] - array[:, :1]),
        )
        faulty, scatter, shimmed = (change.take(columns) for columns in (slice(1), slice(0), slice(1, 2)))
        outcomes[part.name] = PartOutcome(
            part.mesh, part.ports, line.patterns.get(number), faulty, scatter, shimmed
        )
    return outcomes
