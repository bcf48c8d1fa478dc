"""Faults and warnings of a station: parts that are left loose, tools that repeat, settings without effect."""

from collections.abc import Iterator, Sequence

import numpy as np

from compliant.assembly.line import LineStation
from compliant.assembly.ports import Ports
from compliant.assembly.redundancy import Redundancy
from compliant.assembly.restraint import free_motion, welded_together
from compliant.case import schema
from compliant.errors import InputError


def check_whole_subassemblies(entry: schema.Station, earlier: Sequence[schema.Station]) -> None:
    parts = set(entry.parts)
    for before in earlier:
        for weld in before.welds if not parts.isdisjoint(before.parts) else ():
            taken = [part for part in weld.parts if part in parts]
            if taken and (left := [part for part in weld.parts if part not in parts]):
                raise InputError(
                    f'part "{taken[0]}" was welded to "{left[0]}" in station "{before.name}". '
                    f'Name "{before.name}" in `parts` to take the whole subassembly.'
                )


def check_restraint(ports: Ports, station: LineStation) -> None:
    locators, clamps = ([tool.rows for tool in tools] for tools in (station.locators, station.clamps))
    for when, rows, subassemblies in (
        ("", [*locators, *clamps], station.subassemblies),
        ("once the clamps open, ", locators, welded_subassemblies(ports, station)),
    ):
        if motion := free_motion(ports, ports.stack(rows), subassemblies):
            raise InputError(f"{when}{motion}. Add a locator that stops this motion.")


def welded_subassemblies(ports: Ports, station: LineStation) -> tuple[tuple[int, ...], ...]:
    """The parts of each subassembly that leaves the station."""
    joints = (np.unique(ports.part_of[weld.locks.indices]).tolist() for weld in station.welds)
    return welded_together(station.subassemblies, joints)


def repeat_warnings(ports: Ports, station: LineStation, spot_welds: int) -> Iterator[str]:
    """Names the locators, and those of the first `spot_welds` welds, that only repeat others."""
    where = "at the same place or in the same element" + (
        ", or on a rigid part," if ports.rigid_parts else ""
    )
    for kind, earlier, tools in (
        ("locator", None, [(tool.name, tool.rows) for tool in station.locators]),
        ("weld", station.earlier_locks, [(weld.name, weld.locks) for weld in station.welds[:spot_welds]]),
    ):
        if not tools:
            continue
        owner = np.repeat(np.arange(len(tools)), [rows.shape[0] for _, rows in tools])
        redundancy = Redundancy.of(ports, ports.stack(rows for _, rows in tools), earlier)
        repeating = np.unique(np.delete(owner, redundancy.independent(np.arange(len(owner)))))
        if names := [f'"{tools[index][0]}"' for index in repeating]:
            listed = ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
            yield (
                f"other {kind}s {where} already hold some of what these do, and to that extent they are left "
                f"out: {listed}."
            )


def gun_warnings(entry: schema.Station) -> Iterator[str]:
    if entry.gun == "balanced" and (entry.gun_error or any(weld.is_given for weld in entry.welds)):
        yield "a balanced gun floats to the sheets, so its error of position has no effect."


def setting_warnings(entry: schema.Station, touched_in: str | None, faces_nothing: bool) -> Iterator[str]:
    """Warnings of a station's settings that have no effect or seem to be missing.

    `touched_in` is the last earlier station in which two of its parts were in contact.
    """
    if touched_in and "contact" not in entry.model_fields_set:
        yield (
            f'it has no `contact`, so parts that touched in "{touched_in}" can pass through each '
            "other here. Give it `contact = true`, or `contact = false` if that is meant."
        )
    if entry.clamps and not entry.welds and not entry.seam_welds:
        yield "clamps open before the measures are read. Use locators to hold the parts then."
    if entry.contact is True and len(entry.parts) > 1 and faces_nothing:
        yield "`contact` is set, but no two of its parts face each other closely enough."
