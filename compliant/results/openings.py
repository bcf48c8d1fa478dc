"""The results of tools that yield: how often they stand open, and where parts rock or are jammed."""

from collections.abc import Iterator, Sequence

from compliant.assembly.plan import CONTACT_COMPLIANCE
from compliant.assembly.ports import numbered
from compliant.case.places import station_place
from compliant.errors import InputError
from compliant.model.build import AssemblyModel
from compliant.response.base import ForceTallies, Sampled
from compliant.response.line import CondensedLine
from compliant.results.statistics import statistics
from compliant.results.types import Force, Opening

_JAMMED = 1e-3 / CONTACT_COMPLIANCE  # N, with which a pad itself gives way by a micron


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


def pressing_warnings(line: CondensedLine) -> Iterator[str]:
    """Warns where a rigid clamp presses a part onto a pad that is shifted, or loses an error by doing so."""
    for entry, solver in zip(line.model.tables.stations, line.solver.stations, strict=True):
        plan, tools = solver.plan, solver.station
        rows = numbered(tool.rows.shape[0] for tool in tools.locators)
        is_pressed = plan.pressed_from[plan.kinds.locators] < plan.release
        if not (
            pads := [pad for pad, run in zip(entry.locators, rows, strict=True) if is_pressed[run].any()]
        ):
            continue
        idle = plan.owner[plan.kinds.clamps[~plan.acts[plan.release - 1, plan.kinds.clamps]]]
        if any(pad.offset for pad in pads) or any(entry.clamps[clamp].is_given for clamp in idle):
            yield (
                f"{station_place(entry.name)}: rigid clamps press their parts onto pads such as "
                f'"{pads[0].name}". So until the release the parts stand at the errors of the pads, and not '
                "of the clamps. Give a clamp a `force` if it should stop at its place, clear of the pad."
            )


def check_jammed_pads(model: AssemblyModel, forces: Sequence[Force]) -> None:
    """Refuse pads that leave a part no room, since their forces then follow from no stiffness of the part."""
    pads = {
        (entry.name, tool.name) for entry in model.tables.stations for tool in entry.locators if tool.yields
    }
    jammed = [f for f in forces if f.kind == "locator" and (f.station, f.name) in pads and f.max > _JAMMED]
    if jammed:
        names = ", ".join(f'"{force.name}"' for force in jammed[:6] if force.station == jammed[0].station)
        raise InputError(
            f"{model.case.path.name}: {station_place(jammed[0].station)}: in some samples the pads {names} "
            "leave their part no room. Give them more play by their `mean`, or use one locator that holds "
            "both ways."
        )
