"""The further measure that would best tell the members of a group apart."""

from itertools import combinations

import numpy as np
from scipy.special import ndtr

from compliant.design.diagnosis import allowances
from compliant.design.diagnosis.answer import NewMeasure
from compliant.design.diagnosis.prediction import Prediction
from compliant.design.diagnosis.survey import Survey
from compliant.fem.condensation import CondensedPart, PartState

MOST_MEMBERS = 6
MOST_PARTS, POINTS = 6, 200  # that are surveyed for one group in one station; and on each
MOST_STATIONS = 4
SAMPLES = 60


class Separator:
    def __init__(self, prediction: Prediction, builds: int, noise: float) -> None:
        """Judges a new measure by so many builds, read with this noise."""
        self._prediction, self._line, self._builds, self._noise = prediction, prediction.line, builds, noise
        self._surveys: dict[int, Survey] = {}

    def best(self, sizes: dict[int, float]) -> NewMeasure | None:
        """For candidates that do the same to the measures at these sizes; None if no point tells any apart.

        It is read in the last station if that will do, and otherwise in the first that does.
        """
        prediction, members = self._prediction, list(sizes)[:MOST_MEMBERS]
        samples, moves = (
            prediction.response.samples,
            np.zeros((len(prediction.candidates), 1 + len(members) + SAMPLES)),
        )
        moves[members, 1 + np.arange(len(members))] = [sizes[member] for member in members]
        sources = np.hstack(
            [np.tile(samples.distribution.mean[:, None], 1 + len(members)), samples.values(0, SAMPLES)]
        )
        builds, stations = prediction.builds(sources, moves, with_forces=True), self._line.model.line.stations
        number = self._line.model.geometry.number
        touched = {number[part] for member in members for part in prediction.candidates[member].parts}
        passed = [place for place, station in enumerate(stations) if touched.intersection(station.parts)]
        best: tuple[float, NewMeasure | None] = 0.0, None
        for place in list(dict.fromkeys([*passed[-1:], *passed]))[:MOST_STATIONS]:
            states, parts = (
                self._line.solver.released_states(builds, place, stations[place].parts),
                self._line.model.line.ports.parts,
            )
            ranked = sorted(
                states,
                key=lambda part: (part not in touched, -_spread(parts[part], states[part], len(members))),
            )
            for part in ranked[:MOST_PARTS]:
                score, measure = self._on_part(part, states[part], members, place)
                best = (score, measure) if measure and score > best[0] + 1e-9 else best
            if best[0] >= 1:
                break
        return best[1]

    def _on_part(
        self, part: int, state: PartState, members: list[int], place: int
    ) -> tuple[float, NewMeasure | None]:
        """A part's best point. Its score is about the share of the pairs that it tells apart."""
        if part not in self._surveys:
            self._surveys[part] = Survey.of(self._line, part, POINTS)
        survey, station = self._surveys[part], self._line.model.line.stations[place]
        unmoved, moved, sampled = np.split(survey.read(state), [1, 1 + len(members)], axis=1)
        effects = moved - unmoved
        bias = np.hypot(allowances.MOST_BIAS, allowances.MODEL_ERROR * np.abs(effects).max(axis=1))
        error = np.sqrt((sampled.var(axis=1, ddof=1) + self._noise**2) / self._builds + bias**2)
        apart = np.array([np.abs(one - other) for one, other in combinations(effects.T, 2)]) / error
        scores = np.mean(apart >= allowances.TOLD_APART, axis=0) + 0.01 * ndtr(apart / 20).mean(axis=0)
        if apart[:, point := int(scores.argmax())].max() < allowances.TOLD_APART:
            return 0.0, None
        at, direction = survey.place(point)
        names = [self._prediction.candidates[member].name for member in members]
        return float(scores[point]), NewMeasure(
            part=survey.part,
            at=at,
            direction=direction,
            station=station.name,
            frame=self._line.model.tables.frame_of_fields if station.field_frame else None,
            shifts=dict(zip(names, effects[point].tolist(), strict=True)),
            error=float(error[point]),
        )


def _spread(part: CondensedPart, state: PartState, members: int) -> float:
    """How differently the members move a part's ports, roughly."""
    moved = state.take(slice(1, 1 + members))
    bent = part.flexibility @ moved.forces if moved.forces.any() else 0  # a rigid part has no flexibility
    return float(np.ptp(part.rigid @ moved.rigid + bent, axis=1).max(initial=0))
