"""The changes that turn a case into the line as it stands, and as it is after the shims."""

import numpy as np

from compliant.case.changes import Changes
from compliant.design.diagnosis.inference import Inference
from compliant.design.diagnosis.prediction import Prediction
from compliant.mesh import Array


def tools_as_they_stand(prediction: Prediction, shifts: Array, inference: Inference) -> Changes:
    """The means and the σ of the faulty tools that have one direction. Several would share them."""
    changes: Changes = {}
    grown = {group.leader: float(group.sizes[0, 0]) for group in inference.scatter}
    for number, candidate in enumerate(prediction.candidates):
        if (axis := candidate.axis) and axis.axes == 1 and shifts[number]:
            changes[*axis.path, "mean"] = round(axis.tool.mean + float(shifts[number]), 3)
        if axis and axis.axes == 1 and number in grown:
            changes[*axis.path, "sigma"] = round(float(np.hypot(candidate.std, grown[number])), 3)
            changes[*axis.path, "tolerance"] = None
    return changes


def shim_changes(prediction: Prediction, shifts: Array, moves: Array) -> Changes:
    """The tools' `shim`. That of a tool with several directions also holds its shift."""
    shims: dict[tuple[str, ...], list[float]] = {}
    for candidate, shift, move in zip(prediction.candidates, shifts.tolist(), moves.tolist(), strict=False):
        axis = candidate.axis
        assert axis is not None
        if total := move + (shift if axis.axes > 1 else 0):
            listed = shims.setdefault(axis.path, list(axis.tool.shim or [0.0] * axis.axes))
            listed[axis.axis] = round(listed[axis.axis] + total, 3)
    return {(*path, "shim"): listed if listed[1:] else listed[0] for path, listed in shims.items()}
