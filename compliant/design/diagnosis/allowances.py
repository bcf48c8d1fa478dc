"""What a sound line and a good model may be off by, and what is expected of a fault. Lengths are in mm.

These are assumptions, and docs/method/diagnosis.md states them.
"""

import numpy as np

from compliant.mesh import Array

LEAST_BIAS, MOST_BIAS = 0.002, 0.02  # σ of the constant errors of a sound gauge's measures
SETTING = 0.03  # σ of where sound tools stand, unless the readings show that they are exact
MODEL_ERROR = 0.03  # σ of the error of a predicted effect, as a share of that effect
USUAL_NOISE, LEAST_NOISE, MOST_NOISE = 0.02, 0.003, 0.05  # σ of a gauge that the user does not state

FAULT_SIZE = 1.0  # σ of a shift
LEAST_FAULT = 0.05  # a smaller shift is no cause, unless it moves a measure by more
# The odds that a set of readings has a shift of each kind, and as much again for grown scatter.
ODDS = {"tool": 0.2, "part": 0.1, "reading": 0.02, "other": 0.05}

NARROW_TOLERANCE = 0.25  # either way. With narrower limits, all these lengths shrink in proportion

FAULT = 0.5  # the shift that a set of measures should show
TOLD_APART = 4.0  # standard errors by which a fault must differ from another
# Standard errors from which a diagnosis finds a shift about nine times in ten: against the scatter of the
# mean readings alone, and against that with the settings of sound tools.
SHOWN, SHOWN_AMONG_SETTINGS = 6.0, 3.5


def least_shifts(signatures: Array, is_tool: Array, covariance: Array) -> Array:
    """The smallest shift of each candidate that a diagnosis would find in means with this covariance."""

    def errors(covariance: Array) -> Array:
        return ((signatures * np.linalg.solve(covariance, signatures)).sum(axis=0) + 1e-12) ** -0.5

    covariance = covariance + LEAST_BIAS**2 * np.eye(len(covariance))
    among_settings = SHOWN_AMONG_SETTINGS * errors(covariance + settings(signatures[:, is_tool]))
    return np.maximum(np.maximum(SHOWN * errors(covariance), among_settings), 1.5 * LEAST_FAULT)


def levers(signatures: Array) -> Array:
    """For each candidate, its largest effect on a measure per mm, but at least 1."""
    return np.abs(signatures).max(axis=0, initial=1)


def settings(signatures: Array) -> Array:
    """The covariance that the settings of sound tools give the measures.

    A tool with a lever must be set more finely, or a large shift of the measures would pass for sound.
    """
    loadings = SETTING * signatures / levers(signatures)
    return loadings @ loadings.T


class ModelError:
    """The covariance of the error of a predicted effect on the measures.

    The error may look like any other candidate, be a share of each measure's effect, or be spread over all.
    """

    def __init__(self, signatures: Array) -> None:
        lengths = np.linalg.norm(signatures, axis=0)
        directions = signatures[:, lengths > 0.01] / lengths[lengths > 0.01]
        counts, axes = np.linalg.eigh(directions @ directions.T)
        self.shape = (axes * (np.clip(counts, 0, 1) + 1 / len(counts))) @ axes.T

    def of(self, effect: Array) -> Array:
        return MODEL_ERROR**2 * (effect @ effect * self.shape + np.diag(effect**2))
