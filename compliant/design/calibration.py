"""Fits the springback figures to each part that has readings or scans."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from threadpoolctl import threadpool_limits

from compliant.case import variation as models
from compliant.case.load import Case
from compliant.case.places import variation_place
from compliant.errors import InputError, at_place, counted
from compliant.fem.sheet import Sheet
from compliant.mesh import Array
from compliant.model.build import AssemblyModel, build_model
from compliant.model.pattern_bases import Findings
from compliant.runtime import Progress, silent
from compliant.sources.parts import PartVariation
from compliant.sources.patterns import SpringbackResponses, over_bends
from compliant.sources.scans import ScannedPart
from compliant.variation import springback
from compliant.variation.calibration import Calibrated, calibrated
from compliant.variation.estimates import spread_evenly
from compliant.variation.gaussian_field import shortest_length, usual_length

FEWEST_PARTS, FEWEST_POINTS = 5, 6
MOST_POINTS = 120  # that are fitted; of more, those that lie furthest apart
LONGEST = 8  # times the default length. Beyond it all the bends of a part vary as one
_MISFIT = 1.3  # the factor on a σ, beyond chance, from which the model is said not to fit


@dataclass(frozen=True)
class Calibration(Calibrated):
    part: str
    parts: int  # that were measured
    points: int  # that were fitted
    scatter: float | None  # that gives the same ratio with the part's yield strength and the usual radius

    def entry(self, part: str) -> dict[str, str | float]:
        """The [[variation]] entry that gives a part these figures."""
        bends_suffice = self.ratio.interval[0] and not self.curvature.interval[0]
        return {
            "part": part,
            "model": "springback",
            "ratio": self.ratio.value,
            "correlation_length": self.correlation_length.value,
            "curvature": 0.0 if bends_suffice else self.curvature.value,
        }


@dataclass(frozen=True)
class Calibrations:
    calibrations: Sequence[Calibration]  # one for each [[variation]] entry with readings or scans
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Evidence:
    readings: Array  # (parts, points)
    read: Callable[[Array], Array]  # (points, shapes) from shapes over the mesh
    signal: Array  # orthonormal columns: the readings' combinations that tell the part's shape


def calibrate(case: Case, progress: Progress = silent) -> tuple[list[Calibration], tuple[str, ...]]:
    """A calibration for each [[variation]] entry with readings or scans, and the warnings."""
    with threadpool_limits(1):
        model, calibrations = build_model(case), list[Calibration]()
        measured = [
            PartVariation(v) for v in model.variations if isinstance(v.entry, models.Data | models.Scans)
        ]
        with at_place(case.path.name):
            if not measured:
                raise InputError(
                    'no part has readings or scans. Add a [[variation]] with `model = "measured"` or "scans".'
                )
            for variation in measured:
                progress("Calibrating", len(calibrations), len(measured))
                with at_place(variation_place(variation.entry.part, variation.entry.model)):
                    calibrations.append(_calibration(model, variation))
    # Advice on how to simulate the measured part is beside the point here.
    warnings = [warning for warning in model.warnings if 'model = "blend" fills' not in warning]
    warnings += [warning for variation in measured for warning in variation.findings.warnings]
    return calibrations, tuple(dict.fromkeys(warnings))


def _calibration(model: AssemblyModel, variation: PartVariation) -> Calibration:
    on, part = variation.on, variation.entry.part
    if not on.surface.is_shell:
        raise InputError("springback needs a shell mesh, and this one is solid. Give the part's mid-surface.")
    evidence = _scanned(variation.scans) if variation.scans else _read(variation)
    sheet, (parts, points) = Sheet.of(on.mesh), evidence.readings.shape
    if points < FEWEST_POINTS:
        raise InputError(
            f"it has {counted(points, 'reading')} on each part, and four figures need at least "
            f"{FEWEST_POINTS}. Measure more points, spread over the part."
        )
    if np.nanstd(evidence.readings, axis=0).max() < 1e-9:
        raise InputError("all its parts are alike, so there is no scatter to fit. Check the data.")
    is_bent = springback.has_bends(sheet)

    def terms(length: float) -> list[Array]:
        responses = SpringbackResponses.of(on, length)
        bowls = evidence.read(responses.curvature())
        bends = evidence.read(responses.bends(np.ones(on.mesh.element_count))) if is_bent else 0 * bowls
        return [bends @ bends.T, bowls @ bowls.T]

    lengths = shortest_length(on.areas), LONGEST * usual_length(on.mesh.points, on.areas)
    fit = calibrated(evidence.readings, terms, *lengths, evidence.signal)
    material, scatter = model.tables.materials.get(model.tables.parts[part].material or ""), None
    if is_bent and material and material.yield_strength:
        shares = springback.springback_shares(on.mesh, material.yield_strength, None)
        scatter = fit.ratio.value / over_bends(shares, sheet)
    _check(fit, parts, lengths, getattr(variation.entry, "gauge_sigma", None), variation.findings)
    return Calibration(**vars(fit), part=part, parts=parts, points=points, scatter=scatter)


def _read(variation: PartVariation) -> _Evidence:
    points, (parts, count) = variation.inputs.at_points, variation.readings.shape
    assert points
    _check_count(parts)
    used = points.kept[points.kept < count]
    if len(used) > MOST_POINTS:
        places = np.hstack([points.positions, 10 * np.abs(points.directions)])[used]
        used = used[spread_evenly(places, places.mean(axis=0, keepdims=True), MOST_POINTS)]
    return _Evidence(
        variation.readings[:, used], lambda shapes: points.reading(shapes)[used], np.eye(len(used))
    )


def _scanned(scans: ScannedPart) -> _Evidence:
    """A part's scans as readings in mm along the normal, at nodes far apart.

    Rigid motion is left out, so the alignment does not count.
    """
    on = scans.on
    _check_count(len(scans.files))
    facing, normals = np.linalg.eigh(on.surface.node_facing)
    usable = np.flatnonzero(scans.seen_nodes & (facing[:, -1] > 0.9 * facing.sum(axis=1)))
    if not usable.size:
        raise InputError("no place on the part is in all the scans. Leave out the scans that show least.")
    nodes = usable[spread_evenly(on.mesh.points[usable], on.datums.positions, MOST_POINTS)]
    normals, arms = normals[nodes, :, -1], on.mesh.points[nodes] - on.mesh.points[nodes].mean(axis=0)

    def read(shapes: Array) -> Array:
        return np.einsum("nx,nxs->ns", normals, shapes[nodes])

    rigid = np.hstack([normals, np.cross(arms, normals) / np.abs(arms).max()])
    readings = read(scans.shapes).T
    return _Evidence(readings, read, scipy.linalg.null_space(rigid.T, rcond=1e-6))


def _check_count(parts: int) -> None:
    if parts < FEWEST_PARTS:
        raise InputError(
            f"it has {counted(parts, 'measured part')}, and a calibration needs at least {FEWEST_PARTS}. "
            "Measure more; 30 give a useful fit."
        )


def _check(
    fit: Calibrated, parts: int, lengths: tuple[float, float], gauge_sigma: float | None, findings: Findings
) -> None:
    validation, (low, high) = fit.validation, fit.correlation_length.interval
    least, most = np.sqrt(scipy.stats.chi2.ppf([0.025, 0.975], parts - 1) / (parts - 1))
    if validation.std_ratios[0] < least / _MISFIT or validation.std_ratios[1] > most * _MISFIT:
        findings.warn(
            "springback does not describe its scatter: at most points the measured σ is "
            f"{validation.std_ratios[0]:.2g} to {validation.std_ratios[1]:.2g} times the model's. Do not "
            "rely on these figures, or on their intervals, for another part."
        )
    elif validation.explained < 0.5:
        findings.warn(
            f"the model predicts only {max(validation.explained, 0):.0%} of a reading's variance from the "
            "other readings, so the figures rest on little. Measure more points, or on a finer gauge."
        )
    if low <= lengths[0] * 1.001 or high >= lengths[1] * 0.999:
        findings.warn(
            f"the data do not bound its correlation length within the {lengths[0]:.0f} to {lengths[1]:.0f} "
            "mm that were tried, and the other figures depend on it."
        )
    if gauge_sigma and fit.gauge_sigma.interval[0] > 1.5 * gauge_sigma:
        findings.warn(
            f"its readings scatter by {fit.gauge_sigma.value:.2g} mm from point to point, which is more than "
            "its `gauge_sigma`. The rest is local shape that the calibrated entry leaves out."
        )
