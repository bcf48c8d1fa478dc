"""Pads that would have to pull a part down, because its weight tips it off them."""

import numpy as np

from compliant.assembly.ports import numbered
from compliant.assembly.solver import Builds
from compliant.case.places import station_place
from compliant.fem.surface import unit
from compliant.response.line import CondensedLine

_NOTABLE = 0.02  # of the weight that the locators carry


def pulling_pads(line: CondensedLine, nominal: Builds) -> list[str]:
    """Warnings from the weight alone, with nominal parts and tools, once each station has released them."""
    model, warnings = line.model, []
    for entry, solver, result in zip(
        model.tables.stations, line.solver.stations, nominal.stations, strict=True
    ):
        if not entry.gravity or entry.loads:  # a load may hold the part down
            continue
        up, forces, lifts = (
            -unit(np.array(entry.gravity)),
            result.forces[-1][solver.plan.kinds.locators, 0],
            {},
        )
        carried = 0.0
        for tool, rows in zip(
            entry.locators, numbered(tool.rows.shape[0] for tool in solver.station.locators), strict=True
        ):
            axes = np.array(list(model.geometry.directions(tool.part, tool, tool.direction).values()))
            lift = float(forces[rows] @ axes @ up)
            carried += lift if tool.on is None else 0.0
            # A pin in a hole holds both ways. So may a block against a wall.
            if (
                abs(model.geometry.patch(tool.part, tool).normal @ up) > 0.7
                and np.linalg.norm(axes @ up) > 0.7
            ):
                lifts[tool.name] = lift
        if pulling := sorted(
            (lift, name) for name, lift in lifts.items() if lift < -_NOTABLE * abs(carried) - 1e-6
        ):
            (lift, name), more = pulling[0], f" So would {len(pulling) - 1} more." if pulling[1:] else ""
            warnings.append(
                f'{station_place(entry.name)}: under gravity, locator "{name}" would have to pull with '
                f"{-lift:.2g} N, while the others push.{more} The results assume that it does, but a part "
                "lifts off a plain pad. Check that it is clamped, or give it `one_sided = true`."
            )
    return warnings
