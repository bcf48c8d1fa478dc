"""An inference in the names of the case: its groups, its suspects, and what it leaves unexplained."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from compliant.assembly.solver import LoosePartError
from compliant.design.diagnosis.allowances import LEAST_FAULT, SHOWN
from compliant.design.diagnosis.answer import (
    OUTSIDE_MODEL,
    CauseGroup,
    FirstBuild,
    Member,
    NewMeasure,
    Suspect,
)
from compliant.design.diagnosis.changes import Onset
from compliant.design.diagnosis.groups import Group
from compliant.design.diagnosis.inference import Inference
from compliant.design.diagnosis.prediction import Prediction
from compliant.design.diagnosis.readings import UsedReadings
from compliant.design.diagnosis.separating import Separator
from compliant.mesh import Array

UNSEEN = 10.0  # mm: a shift that would have to be larger to show does not show at all


class NamedFindings:
    def __init__(self, prediction: Prediction, readings: UsedReadings, inference: Inference) -> None:
        self._prediction, self._serials, self._inference = prediction, readings.serials, inference
        self._scale = prediction.scale(readings.outputs)
        self._measures = [prediction.model.outputs[number].name for number in readings.outputs]
        # The name, the kind and the case's σ of each candidate, as the inference numbers them.
        self._named = [
            *((each.name, each.kind, each.std) for each in prediction.candidates),
            *((f"reading of {name}", "reading", inference.noise) for name in self._measures),
            *((f"{part}/all variation", "part", 1.0) for part in prediction.parts),
            ("noise in all readings", "noise", inference.noise),
        ]
        separator = Separator(prediction, len(readings.serials), inference.noise)
        groups = [
            CauseGroup(
                effect,
                group.probability,
                self._members(group, effect),
                self._since(group.onset),
                self._separating(group, separator),
            )
            for effect, listed in (("shift", inference.shifts), ("scatter", inference.scatter))
            for group in listed
        ]
        self.groups = tuple(
            sorted(groups, key=lambda group: (-round(group.probability, 2), group.effect != "shift"))
        )

    def suspects(self) -> dict[str, Suspect]:
        """Every candidate of the case, the most probable first."""
        inference, candidates, suspects = self._inference, self._prediction.candidates, {}
        of_scatter, of_shift = inference.scatter_probabilities, inference.shift_probabilities
        for number, (name, kind, std) in enumerate(self._named):
            if kind in OUTSIDE_MODEL:
                continue
            shifts, grown = (
                [
                    m
                    for group in self.groups
                    if group.effect == effect
                    for m in group.members
                    if m.name == name
                ]
                for effect in ("shift", "scatter")
            )
            shift, can_shift = sum(member.size for member in shifts), number < len(candidates)
            below, above = np.linalg.norm(
                [np.subtract(m.interval, m.size) for m in shifts] or [(0, 0)], axis=0
            ).tolist()
            probabilities = float(of_shift[number]) if can_shift else 0.0, float(of_scatter[number])
            least = float(inference.least_shifts[number]) if can_shift else np.inf
            suspects[name] = Suspect(
                kind,
                1 - (1 - probabilities[0]) * (1 - probabilities[1]),
                *probabilities,
                shift=float(shift),
                shift_interval=(shift - below, shift + above) if shifts else None,
                std=grown[0].size if grown else std,
                std_interval=grown[0].interval if grown else None,
                case_std=std,
                least_shift=least if least < UNSEEN else None,
                in_gauge=bool(can_shift and (axis := candidates[number].axis) and axis.is_gauge),
                about=candidates[number].about if can_shift else "",
            )
        return dict(sorted(suspects.items(), key=lambda pair: -round(pair[1].probability, 6)))

    def unexplained(self, misses: Array) -> Iterator[str]:
        """In words, what no candidate explains. `misses` are the means less the explained ones."""
        for period in self._inference.periods:
            if period.explanation.is_unexplained:
                since, worst = self._since(period.onset), int(np.abs(misses).argmax())
                subject = f'the change at build {since.build} ("{since.serial}")' if since else "the means"
                yield (
                    f"Nothing in the model explains about {period.explanation.remainder:.2f} mm RMS of "
                    f'{subject}; "{self._measures[worst]}" is furthest off, by {misses[worst]:+.2f} mm. '
                    "Check the frame, signs and names of the readings, the parts' mean shapes, and what the "
                    "case leaves out."
                )
        # Many small errors together may move a mean far, and leave no cause that stands out.
        sizes = np.abs(misses) * (np.abs(misses) > SHOWN * self._inference.mean_error)
        is_quiet = not self.groups and not self._inference.is_unexplained
        if is_quiet and sizes[worst := int(sizes.argmax())] > 2 * LEAST_FAULT * self._scale:
            yield (
                f'The mean of "{self._measures[worst]}" is {misses[worst]:+.3f} mm from the case\'s, and '
                "no one cause stands out. Small errors of several tools, or of the model, could give that."
            )
        for group in self.groups:
            if (leader := group.members[0]).kind == "noise":
                yield (
                    f"The readings scatter independently of each other, with a σ of {leader.size:.2f} mm. "
                    "Nothing in the model does that. Check the gauge; if that is its noise, give "
                    "`gauge_sigma`."
                )
            elif leader.kind == "reading":
                fault = (
                    f"is off by {leader.size:+.2f}"
                    if group.effect == "shift"
                    else f"has a noise of {leader.size:.2f}"
                )
                yield (
                    f"The {leader.name} alone {fault} mm. Nothing in the model does that. Check its "
                    "probe, its nominal, and the part there for a dent or a burr."
                )

    def _members(self, group: Group, effect: str) -> tuple[Member, ...]:
        members = []
        for number, share, sizes in zip(group.members, group.shares, group.sizes, strict=True):
            name, kind, std = self._named[number]
            size, low, high = (sizes if effect == "shift" else np.hypot(std, sizes)).tolist()
            members.append(Member(name, kind, float(share * group.probability), size, (low, high)))
        return tuple(members)

    def _since(self, onset: Onset | None) -> FirstBuild | None:
        return onset and FirstBuild(
            onset.first + 1, self._serials[onset.first], onset.earliest + 1, onset.latest + 1
        )

    def _separating(self, group: Group, separator: Separator) -> NewMeasure | None:
        signatures = self._prediction.signatures
        sizes = {
            int(n): float(size)
            for n, size in zip(group.members, group.sizes[:, 0], strict=True)
            if n < signatures.shape[1]
        }
        if len(sizes) > 1 and self._prediction.model.line.stations:
            # An added σ has no sign, so each member is moved the way that matches the first.
            first = signatures[:, next(iter(sizes))] * next(iter(sizes.values()))
            with suppress(LoosePartError):
                return separator.best(
                    {
                        n: float(np.copysign(size, signatures[:, n] @ first or size))
                        for n, size in sizes.items()
                    }
                )
        return None
