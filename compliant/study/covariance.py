"""Each part's covariance and its leading patterns of deviation, without the assembly."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

from compliant.assembly.influence import free_state
from compliant.errors import InputError, at_place
from compliant.mesh import Array, Mesh
from compliant.runtime import Progress, silent
from compliant.study.loading import Case
from compliant.study.model import Model, build_model

PATTERNS = 4


@dataclass(frozen=True, eq=False)
class PartCovariance:
    part: str
    models: tuple[str, ...]
    sources: tuple[str, ...]
    positions: Array  # (sources, 3)
    mean: Array
    covariance: Array  # mm²
    fit: dict[str, float]  # of a blend: "prior_weight" and "local_share"
    mesh: Mesh
    shares: Array  # of the sources' variance in each leading pattern, in per cent
    patterns: Array  # (nodes, 3, patterns): each at one standard deviation


def part_covariances(case: Case, progress: Progress = silent) -> tuple[list[PartCovariance], tuple[str, ...]]:
    """One for each part that varies, and the warnings."""
    with threadpool_limits(1):
        model = build_model(case)
        parts = list(dict.fromkeys(variation.model.part for variation in model.variations))
        found: list[PartCovariance] = []
        with at_place(case.path.name):
            if not parts:
                raise InputError("no part varies. Add a [[variation]] entry.")
            for part in parts:
                progress("Estimating covariance", len(found), len(parts))
                found.append(_covariance(model, part))
        progress("Estimating covariance", len(found), len(parts))
        return found, model.warnings


def _covariance(model: Model, name: str) -> PartCovariance:
    ports = model.line.ports
    own = [variation for variation in model.variations if variation.model.part == name]
    scatters = [variation.group.distribution(variation.group.names)[0] for variation in own]
    loadings = block_diag(*(scatter.loadings for scatter in scatters))
    inputs = np.concatenate([variation.group.inputs for variation in own])

    axes, sizes, _ = np.linalg.svd(loadings, full_matrices=False)
    leading = min(PATTERNS, int((sizes > 1e-6 * sizes[0]).sum()))
    patterns = axes[:, :leading] * sizes[:leading]
    patterns *= np.sign(patterns[np.abs(patterns).round(12).argmax(axis=0), np.arange(leading)])
    states = sum(free_state(ports, v.shape) @ patterns[np.searchsorted(inputs, v.shape.inputs)] for v in own)
    part = ports.parts[model.book.number[name]]
    return PartCovariance(
        part=name,
        models=tuple(variation.model.model for variation in own),
        sources=tuple(source for variation in own for source in variation.group.names),
        positions=np.vstack([variation.positions for variation in own]),
        mean=np.concatenate([scatter.mean for scatter in scatters]),
        covariance=loadings @ loadings.T,
        fit={key: value for variation in own for key, value in variation.fit.items()},
        mesh=part.mesh,
        shares=100 * sizes[:leading] ** 2 / max((sizes**2).sum(), 1e-300),
        patterns=part.shapes(np.asarray(states)) if leading else np.zeros((len(part.mesh.points), 3, 0)),
    )
