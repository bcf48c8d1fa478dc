"""The results of seam welds, and how many samples leave their databases."""

from collections.abc import Iterator, Mapping, Sequence

from compliant.model.measures import ReportedMeasure
from compliant.model.weld_lookups import WeldLookup
from compliant.response.linearised import Linearisation
from compliant.response.weld_values import SampledWelds
from compliant.results.types import Moments, WeldDistortion, WeldSetting


def welds_of(
    sampled: SampledWelds, linearised: Linearisation, outputs: Sequence[ReportedMeasure]
) -> dict[str, WeldDistortion]:
    shifts = {output.name: linearised.weld_effects(output.row, sampled.values.mean) for output in outputs}
    welds, row = {}, len(sampled.lookups.items)
    for number, lookup in enumerate(sampled.lookups.items):
        moved = {name: float(effects[lookup.values].sum()) for name, effects in shifts.items()}
        welds[lookup.owner] = WeldDistortion(
            welding=lookup.procedure.name,
            database=lookup.procedure.entry.database,
            outside=int(sampled.outside.outside[number, 1]),
            parameters=dict(_settings(sampled, lookup, row)),
            values={
                name: Moments(float(sampled.values.mean[value]), float(sampled.values.std[value]))
                for name, value in zip(lookup.columns, lookup.values, strict=True)
            },
            shifts={name: shift for name, shift in moved.items() if abs(shift) > 1e-9},
        )
        row += len(lookup.parameters)
    return welds


def _settings(sampled: SampledWelds, lookup: WeldLookup, first: int) -> Iterator[tuple[str, WeldSetting]]:
    tally = sampled.outside
    for row, (name, axis) in enumerate(lookup.procedure.database.axes.items(), start=first):
        moments, ends = (float(tally.mean[row]), float(tally.std[row])), (float(axis[0]), float(axis[-1]))
        yield name, WeldSetting(*moments, ends, *tally.outside[row].tolist())


def weld_warnings(welds: Mapping[str, WeldDistortion], samples: int) -> Iterator[str]:
    for name, weld in welds.items():
        sides = [
            f"{parameter} {side} {end:g} in {count:,}"
            for parameter, setting in weld.parameters.items()
            for side, end, count in zip(
                ("below", "above"), setting.range, (setting.below, setting.above), strict=True
            )
            if count
        ]
        if sides:
            seam = "" if name == weld.welding else f", {name}"
            yield (
                f'welding "{weld.welding}"{seam}: {weld.outside:,} of '
                f"{samples:,} samples lie outside the database ({'; '.join(sides)}). They are read at its "
                "edge, which understates the scatter. Build a wider database if they matter."
            )
