"""Faults and warnings of a station: parts that are left loose, tools that repeat, settings without effect."""

from collections.abc import Iterator, Sequence

import numpy as np

from compliant.assembly.line import LineStation, Linkage, WeldConstraint
from compliant.assembly.ports import Ports, Rows
from compliant.assembly.redundancy import Redundancy
from compliant.assembly.restraint import FreeMotionError, free_motion
from compliant.case import schema
from compliant.errors import Faults, InputError
from compliant.mesh import Array

_MOST_TRIED = 24  # joints, each of which may be the one that leaves a motion free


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
    first = ("", [*locators, *clamps], station.arriving)
    if station.closes_clamps_in_turn:
        first = ("clamps that grip close one by one, and before they do, ", locators, station.arriving)
    for when, rows, linkage in (first, ("once the clamps open, ", locators, station.leaving)):
        if motion := free_motion(ports, ports.stack(rows), linkage):
            raise FreeMotionError.of(f"{when}{motion}. {_cure(ports, ports.stack(rows), linkage)}", motion)


def _cure(ports: Ports, rows: Rows, linkage: Linkage) -> str:
    """What stops a free motion. It names the joints that leave it free, if they are the only cause."""

    def is_held_with(locked: Sequence[WeldConstraint]) -> bool:
        return not free_motion(ports, ports.stack([rows, *(joint.locks for joint in locked)]), linkage)

    if not linkage.joints or not is_held_with(linkage.joints):
        return "Add a locator that stops this motion."
    tried = linkage.joints[:_MOST_TRIED]
    names = [f'"{joint.name}"' for joint in [joint for joint in tried if is_held_with([joint])] or tried]
    return (
        f"It is a mechanism, since the `stiffness` of {', '.join(names[:6])} is 0 that way. Add a locator "
        "that stops this motion, as a latch does, or give a stiffness."
    )


def heat_warnings(tables: schema.CaseFile, entry: schema.Station, faults: Faults) -> list[str]:
    """Warns of rigid parts in a warm station, and refuses a part whose expansion is not known."""
    warnings = []
    for part in entry.parts if entry.warming else ():
        material, expansion = tables.parts[part].material, tables.expansion_of(part)
        if tables.parts[part].rigid and expansion != 0:
            warnings.append(
                f'part "{part}" is rigid, so it keeps its size at {entry.temperature:g} °C, as the fixture '
                "does. Remove `rigid` to let it expand."
            )
        elif expansion is None and ("materials", str(material)) not in faults.invalid:
            cure = f'Give materials "{material}" an' if material else "Give the part a `material` with an"
            raise InputError(
                f'at {entry.temperature:g} °C, part "{part}" needs its thermal expansion. {cure} '
                "`expansion` per kelvin, such as 12e-6 for steel."
            )
    return warnings


def repeat_warnings(ports: Ports, station: LineStation, spot_welds: int) -> Iterator[str]:
    """Names the locators, and those of the first `spot_welds` welds, that only repeat others."""
    where = "at the same place or in the same element" + (
        ", or on a rigid part," if ports.rigid_parts else ""
    )
    for kind, earlier, tools in (
        ("locator", None, [(tool.name, tool.rows) for tool in station.locators if not tool.yields]),
        (
            "weld",
            station.earlier_locks,
            [(weld.name, weld.rigid_locks) for weld in station.welds[:spot_welds]],
        ),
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


def idle_locator_warnings(ports: Ports, station: LineStation) -> Iterator[str]:
    """Warns of pads, and of the locators of a mechanism, that the rest leaves nothing to hold.

    It refuses a measure of such a locator's force, which rigid parts leave open.
    """
    tools = station.locators
    if not (station.reactions.nnz or station.arriving.joints or any(tool.yields for tool in tools)):
        return
    owner = np.repeat(np.arange(len(tools)), [tool.rows.shape[0] for tool in tools])
    rows, is_pad = np.arange(len(owner)), np.array([tool.yields for tool in tools])[owner]
    locks = ports.stack(weld.rigid_locks for weld in station.welds)
    redundancy = Redundancy.of(
        ports, ports.stack([*(tool.rows for tool in tools), locks]), station.earlier_locks
    )

    def idle(welded: Array) -> Array:
        held = redundancy.independent(np.append(welded, rows[~is_pad]))
        return np.setdiff1d(rows, np.append(held, redundancy.each_independent(rows[is_pad], held)))

    cure = "Remove what repeats, or let the parts bend." if ports.rigid_parts else "Remove what repeats."
    if len(read := np.intersect1d(idle(len(rows) + np.arange(locks.shape[0])), station.reactions.indices)):
        raise InputError(
            f'the force at locator "{tools[owner[read[0]]].name}" is measured, but other locators or joints '
            f"already hold that motion rigidly, so its share cannot be told. {cure}"
        )
    left_out = [row for row in idle(rows[:0]) if is_pad[row] or station.arriving.joints]
    if names := [f'"{tools[tool].name}"' for tool in np.unique(owner[left_out])[:6]]:
        listed = ", ".join(names)
        yield f"other locators or joints hold what these would, so they are left out: {listed}. {cure}"


def gun_warnings(entry: schema.Station) -> Iterator[str]:
    if entry.gun == "none" and (entry.gun_error or entry.gun_force or any(w.is_given for w in entry.welds)):
        yield 'with gun = "none", the gun\'s force and its error of position have no effect.'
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
