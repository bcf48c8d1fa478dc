"""The results of tools that yield: how often they stand open, and the warnings of parts that rock."""

from collections.abc import Iterator

from compliant.case.places import station_place
from compliant.model.build import AssemblyModel
from compliant.response.base import ForceTallies, Sampled
from compliant.results.statistics import statistics
from compliant.results.types import Opening


def openings_of(tallies: ForceTallies) -> tuple[Opening, ...]:
    channels, sizes, openings = tallies.outputs.channels, tallies.sizes.tally, []
    if not any(channel.open_when for channel in channels):
        return ()
    for number, (channel, figures) in enumerate(zip(channels, statistics(sizes), strict=True)):
        if channel.open_when:
            share = float(sizes.outside[number, 1] / figures["samples"])
            mean, high, widest = (figures[key] if share else 0.0 for key in ("mean", "high_quantile", "max"))
            openings.append(
                Opening(
                    station=channel.station,
                    kind=channel.kind,
                    name=channel.name,
                    when=channel.open_when,
                    share=share,
                    mean=min(mean / share, widest) if share else 0.0,
                    high_quantile=high,
                    max=widest,
                    samples=figures["samples"],
                    at=channel.at,
                )
            )
    return tuple(openings)


def resting_warnings(model: AssemblyModel, sampled: Sampled, samples: int) -> Iterator[str]:
    for station, count in zip(model.line.stations, sampled.rocking, strict=False):
        if count:
            yield (
                f"{station_place(station.name)}: in {count:,} of {samples:,} samples a part is in balance, "
                "and can rock between its pads or clamps. It is taken to lie at one place in that play, and "
                "a real one may lie anywhere in it. Move a pad, or add a load that settles it."
            )
    if sampled.unconverged and not model.line.has_contact:  # contact has a warning of its own
        yield (
            f"Parts did not come to rest on their tools in {sampled.unconverged:,} of {samples:,} samples, "
            "which count as they stood. Look for pads that lie nearly in one line."
        )
