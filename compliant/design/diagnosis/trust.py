"""What a diagnosis is sure enough of to act on."""

from dataclasses import dataclass

import numpy as np

from compliant.design.diagnosis.allowances import LEAST_FAULT
from compliant.design.diagnosis.changes import SHORTEST_RUN
from compliant.design.diagnosis.groups import Group
from compliant.design.diagnosis.inference import Inference
from compliant.design.diagnosis.prediction import Prediction
from compliant.mesh import Array

SURE = 0.8  # the probability from which a tool is put back
_ALIKE = 0.25  # of a cause's largest effect, by which another member's may differ at an unread measure


@dataclass(frozen=True, eq=False)
class Trust:
    corrected: Array  # whether each candidate is put back
    is_known: Array  # whether each output's mean is: it was read, or all that may be its causes agree on it
    is_aimed_at: Array  # whether shims are to bring each output within its limits
    is_too_early: bool  # whether the last change has too few builds to act on

    @classmethod
    def of(cls, prediction: Prediction, read: Array, inference: Inference) -> "Trust":
        model, count = prediction.model, len(prediction.candidates)
        uses = [set(model.measure_formulas.uses[output.row].tolist()) for output in model.outputs]
        read_rows = {model.outputs[number].row for number in read}
        is_read = np.array(
            [
                output.row in read_rows or used <= read_rows
                for output, used in zip(model.outputs, uses, strict=True)
            ]
        )
        probes = {model.outputs[number].row for number in read[inference.present_shifts[count:] != 0]}
        groups = [group for group in inference.shifts if group.leader < count]
        agreeing = [_agreeing(group, prediction.signatures[~is_read]) for group in groups]
        is_too_early = inference.latest_builds < SHORTEST_RUN and len(inference.periods) > 1
        # Several wrong probes, or a large remainder, make the causes that were fitted beside them doubtful.
        is_sound = len(probes) < 2 and all(period.explanation.is_dwarfed for period in inference.periods)
        sure = [g.leader for g, share in zip(groups, agreeing, strict=True) if share * g.probability >= SURE]
        is_known = is_read | (
            is_sound and not inference.is_unexplained and all(share >= SURE for share in agreeing)
        )
        is_sound_output = np.array(
            [probes.isdisjoint({*used, output.row}) for output, used in zip(model.outputs, uses, strict=True)]
        )
        is_limited = np.array([output.limits != (None, None) for output in model.outputs])
        may_compensate = is_known[is_limited].all() and len(probes) < 2 and not is_too_early
        return cls(
            corrected=np.isin(np.arange(count), sure) & is_sound & (not is_too_early),
            is_known=is_known,
            is_aimed_at=is_sound_output & may_compensate,
            is_too_early=is_too_early,
        )


def _agreeing(group: Group, unread: Array) -> float:
    """The share of a group whose members do much the same as its leader, by their `unread` signatures."""
    is_in_model = group.members < unread.shape[1]
    effects = unread[:, group.members[is_in_model]] * group.sizes[is_in_model, 0]
    allowed = 2 * LEAST_FAULT + _ALIKE * np.abs(effects[:, 0]).max(initial=0)
    return float(
        group.shares[is_in_model] @ (np.abs(effects - effects[:, :1]).max(axis=0, initial=0) <= allowed)
    )
