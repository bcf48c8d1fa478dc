"""What the editor shows of a run: a row for each measure, and the field of 6σ."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from compliant.editor.shapes import Drawing
from compliant.report.figures import decimals_for, main_cause
from compliant.report.standing import standing
from compliant.results.scene import PartField
from compliant.results.types import Measure, RunResults


@dataclass(frozen=True, eq=False)
class Figures:
    run: int
    samples: int
    is_exact: bool  # whether every mean and σ is exact, and not sampled
    measures: dict[str, dict[str, Any]]
    largest: float | None  # 6σ in mm anywhere on the parts
    field: dict[str, Any]  # as the page takes it

    @classmethod
    def of(
        cls, run: int, results: RunResults, fields: Mapping[str, PartField], drawing: Drawing | None
    ) -> "Figures":
        spreads, measures = drawing.spreads(fields) if drawing else {}, results.measures
        scatter: dict[str, float] = {}
        for measure in measures.values():
            scatter[measure.unit] = max(scatter.get(measure.unit, 0.0), measure.std)
        return cls(
            run=run,
            samples=results.samples,
            is_exact=all(measure.exact for measure in measures.values()),
            measures={name: _row(measure, scatter[measure.unit]) for name, measure in measures.items()},
            largest=max((spread["peaks"][3] for spread in spreads.values()), default=None),
            field={"parts": spreads, "samples": results.field_samples, "frame": results.field_frame},
        )


def _row(measure: Measure, largest_std: float) -> dict[str, Any]:
    moments = measure.exact or measure  # so that no noise of sampling reads as the effect of a change
    return {
        "mean": moments.mean,
        "spread": 6 * moments.std,
        "cpk": measure.cpk,
        "standing": standing(measure),
        "unit": measure.unit,
        "decimals": decimals_for(largest_std),
        "cause": main_cause(measure.contributions),
    }
