"""Candidates that explain the same part of the readings about equally well."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from compliant.design.diagnosis.changes import Onset
from compliant.mesh import Array

_LEFT_OUT = 0.02  # of the probability of a cause, which candidates outside its group may share
Z_95 = 1.96


@dataclass(frozen=True, eq=False)
class Group:
    """One cause, which is one of the `members`. The most probable comes first."""

    members: Array  # numbers of candidates
    shares: Array  # of the members in the probability
    probability: float  # that it is one of them
    sizes: Array  # (members, 3): if it is that member, its size and the ends of the 95% interval
    onset: Onset | None = None  # None from the first build on

    @property
    def leader(self) -> int:
        return int(self.members[0])


def rivals(log_odds: Array) -> Array:
    """The fewest candidates that hold nearly all the probability of being one cause, the likeliest first."""
    ranked = np.argsort(-log_odds.round(6), kind="stable")
    return ranked[: np.searchsorted(softmax(log_odds)[ranked].cumsum(), 1 - _LEFT_OUT) + 1]
