"""Reads a weld plan, and spells out its runs."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from compliant.case.toml_reading import parse_toml
from compliant.case.validation import validate_once
from compliant.case.weld_plan import JOINT_SIZES, WeldPlan
from compliant.errors import InputError, at_place
from compliant.mesh import Array
from compliant.readers.tables import MOST_AXES, MOST_RUNS
from compliant.readers.text import MEGABYTE, read_text
from compliant.weld_database.files import LARGEST
from compliant.welding.analysis import DEFAULTS, REVISION, Run
from compliant.welding.database import varied
from compliant.welding.joints import Divisions
from compliant.welding.material import CURVES

MOST_MEMORY = 4096 * MEGABYTE  # of one run
FEWEST_ALONG = 20  # by default

Index = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Plan:
    joint: str
    axes: dict[str, Array]
    fixed: dict[str, float]
    curves: dict[str, Any]
    divisions: Divisions
    steps: int
    warnings: tuple[str, ...] = ()

    @property
    def grid(self) -> Index:
        return tuple(map(len, self.axes.values()))

    @property
    def made(self) -> dict[str, Any]:
        """All that decides a run, but for the joint and the parameters."""
        mesh = asdict(self.divisions) | {"steps": self.steps}
        return {"analysis": REVISION, "material": self.curves, "mesh": mesh}

    def run(self, index: Index) -> Run:
        return Run(self.joint, self.fixed | varied(self.axes, index), self.curves, self.divisions, self.steps)


def read_plan(path: Path) -> Plan:
    text = read_text(path, MEGABYTE)
    with at_place(str(path)):
        data = parse_toml(text)
        if "joint" not in data and data.keys() & {"measures", "parts", "welding"}:
            raise InputError(
                "this is a case file. Name a weld plan, as docs/reference/weld-database.md describes it."
            )
        tables = validate_once(WeldPlan, data)
        values = tables.values | {
            key: (default,) for key, default in DEFAULTS.items() if key not in tables.values
        }
        with at_place("parameters"):
            _check_parameters(tables.joint, values)
        radii = values.get("source_radius") or values.get("leg") or [values["bead_width"][0] / 2]
        fitting = math.ceil(values["plate_length"][-1] / radii[0])
        mesh, curves = tables.mesh, CURVES | tables.material.model_dump(exclude_none=True)
        along = mesh.along or max(fitting, FEWEST_ALONG)
        coarse = (
            f"{path.name}: with along = {along}, the elements are over twice as long as the source's radius, "
            f"and the results are rough. {fitting} would suit."
        )
        plan = Plan(
            joint=tables.joint,
            axes={name: np.array(levels) for name, levels in values.items() if levels[1:]},
            fixed={name: levels[0] for name, levels in values.items() if not levels[1:]},
            curves={name: np.array(curve, dtype=float).tolist() for name, curve in curves.items()},
            divisions=Divisions(mesh.layers, along, mesh.across, mesh.bead),
            steps=mesh.steps,
            warnings=(coarse,) if 2 * along < fitting else (),
        )
        _check_size(plan)
    return plan


def _check_parameters(joint: str, values: dict[str, tuple[float, ...]]) -> None:
    for kind, keys in JOINT_SIZES.items():
        for key in keys:
            if kind == joint and key not in values:
                raise InputError(f'joint = "{kind}" needs `{key}`. Add it.')
            if kind != joint and key in values:
                raise InputError(f'`{key}` belongs to joint = "{kind}". Remove it.')
    least, most = ({name: levels[end] for name, levels in values.items()} for end in (0, -1))
    width = most["bead_width"] if joint == "butt" else most["stiffener_thickness"] + 2 * most["leg"]
    if least["plate_width"] < 1.5 * width:
        raise InputError(
            f"the weld is {width:g} mm from toe to toe. Give a `plate_width` of at least {1.5 * width:g}."
        )
    if joint == "t-joint" and least["stiffener_height"] < 1.5 * most["leg"]:
        raise InputError(
            f"the fillet is too high. Give a `stiffener_height` of at least {1.5 * most['leg']:g}."
        )
    for key in values.keys() & {"peak_temperature", "melting_point"}:
        if least[key] < most["ambient_temperature"] + 10:
            raise InputError(f"`{key}` is not 10 °C above `ambient_temperature`. Correct one of them.")


def _check_size(plan: Plan) -> None:
    runs = math.prod(plan.grid)
    if len(plan.axes) > MOST_AXES or runs > MOST_RUNS:
        raise InputError(
            f"parameters: {len(plan.axes)} of them vary, in {runs:,} runs; the limits are {MOST_AXES} and "
            f"{MOST_RUNS:,}. Give fewer values."
        )
    run, along = plan.run((0,) * len(plan.axes)), plan.divisions.along
    section, longest = len(run.joint.section), plan.run((-1,) * len(plan.axes))
    nodes = section * (along + 1)
    steps = plan.steps * (along + 2 * longest.torch(1).reach / run.joint.places[1] + 50)
    # The band of the stiffness, and the temperatures of every step.
    if (memory := 8 * nodes * (11 * section + 2 * steps)) > MOST_MEMORY:
        raise InputError(
            f"mesh: {nodes:,} nodes in {steps:,.0f} steps need {memory / MEGABYTE:,.0f} MB; the limit is "
            f"{MOST_MEMORY // MEGABYTE:,} MB. Use fewer elements or steps, or a shorter plate."
        )
    if (size := 36 * nodes * runs) > LARGEST:
        raise InputError(
            f"{runs:,} runs of {nodes:,} nodes may need {size / MEGABYTE:,.0f} MB; the limit is "
            f"{LARGEST // MEGABYTE:,} MB. Give fewer values, or fewer elements."
        )
