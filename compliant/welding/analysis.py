"""One weld, from its parameters to the distortion that is left when it has cooled."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from compliant.mesh import Array
from compliant.welding.body import WeldedBody
from compliant.welding.heat import Conductor, Heating, Torch
from compliant.welding.joints import Divisions, Joint, butt_joint, t_joint
from compliant.welding.material import HOTTEST, Curve, Metal
from compliant.welding.stepping import NotConverged

# It goes up whenever the analysis changes its results, so that stored runs are not mixed with new ones.
REVISION = 1
DEFAULTS = {"convection": 10.0, "ambient_temperature": 20.0} | {
    field.name: field.default for field in fields(Metal) if isinstance(field.default, float)
}
PEAK_TOLERANCE = 1e-4  # share of the rise
_MOST_TRIALS = 30


@dataclass(frozen=True, eq=False)
class Distortion:
    displacements: Array  # (nodes, 3)
    shrinkage: Array  # in the order of readers.tables.SHRINKAGE
    heat: Array  # in the order of database.HEAT


@dataclass(frozen=True)
class Run:
    """All that decides one weld's result."""

    kind: str
    parameters: Mapping[str, float]  # with the DEFAULTS
    curves: Mapping[str, Curve]
    divisions: Divisions
    steps: int  # while the torch passes one element

    @cached_property
    def joint(self) -> Joint:
        p = self.parameters
        plate = p["plate_width"], p["plate_length"], p["plate_thickness"]
        if self.kind == "butt":
            return butt_joint(*plate, p["bead_width"], self.divisions)
        return t_joint(*plate, p["stiffener_height"], p["stiffener_thickness"], p["leg"], self.divisions)

    @cached_property
    def metal(self) -> Metal:
        given: dict[str, Any] = {**self.parameters, **self.curves}
        return Metal(**{field.name: given[field.name] for field in fields(Metal) if field.name in given})

    @cached_property
    def conductor(self) -> Conductor:
        p = self.parameters
        return Conductor(self.joint, self.metal, p["convection"], p["ambient_temperature"])

    def torch(self, heat_input: float) -> Torch:
        p = self.parameters
        radius = p.get("source_radius", self.joint.arc_radius)
        return Torch(heat_input, p["speed"], radius, p.get("source_length", 4 * radius) / 2)

    def heating(self, heat_input: float) -> Heating:
        return Heating(self.conductor, self.torch(heat_input), self.steps)

    @cached_property
    def heat_input(self) -> float:
        p = self.parameters
        if "peak_temperature" in p:
            return self._heat_for(p["peak_temperature"])
        return p["heat_input"] if "heat_input" in p else p["power"] / p["speed"]

    def temperatures(self) -> Array:
        """The temperatures in °C after each step, (steps, nodes), ending at the ambient temperature."""
        history = []
        for step in self.heating(self.heat_input).history():
            if step.max() >= HOTTEST / 10:
                raise NotConverged(f"the metal passes {HOTTEST / 10:,.0f} °C, so the heat is far too much")
            history.append(step)
        return np.array([*history, np.full(len(history[0]), self.conductor.ambient)])

    def solve(self) -> Distortion:
        temperatures, joint = self.temperatures(), self.joint
        body = self.cooled(temperatures)
        peak = self._middle(temperatures).max()
        return Distortion(
            body.displacements, _shrinkage(joint, body, self.metal), np.array([self.heat_input, peak])
        )

    def cooled(self, temperatures: Array) -> WeldedBody:
        joint = self.joint
        body = WeldedBody(joint.points, joint.hexahedra, joint.held, self.metal, self.conductor.ambient)
        for number, step in enumerate(temperatures, start=1):
            body.heat_to(step, f" in step {number} of {len(temperatures)}")
        return body

    def _middle(self, temperatures: Array) -> Array:
        """The temperatures (..., section's nodes) halfway along the weld, from all of them, (..., nodes)."""
        sections = temperatures.reshape(*temperatures.shape[:-1], len(self.joint.places), -1)
        return sections[..., len(self.joint.places) // 2, :]

    def _peak(self, heat_input: float) -> float:
        heating, peak = self.heating(heat_input), -np.inf
        for temperatures in heating.history():
            hottest = float(self._middle(temperatures).max())
            if hottest < peak and heating.position > self.joint.length / 2 + heating.torch.reach:
                break
            peak = max(peak, hottest)
        return peak

    def _heat_for(self, peak: float) -> float:
        """The heat input in J/mm that gives this peak temperature in °C.

        It is found by secants on the peak's enthalpy, which is nearly proportional to the heat even in a
        melt.
        """
        conductor = self.conductor

        def rise(temperature: float) -> float:
            ends = np.interp([conductor.ambient, temperature], conductor.temperatures, conductor.enthalpies)
            return float(ends[1] - ends[0])

        wanted, before, reached_before = rise(peak), 0.0, 0.0
        heat = wanted * self.torch(1).radius ** 2 / self.joint.torch_share
        for _ in range(_MOST_TRIALS):
            reached = rise(self._peak(heat))
            if abs(reached - wanted) < PEAK_TOLERANCE * wanted:
                return heat
            slope = (reached - reached_before) / (heat - before)
            secant = heat + (wanted - reached) / slope if slope > 0 else heat * wanted / reached
            heat, before, reached_before = min(max(secant, heat / 4), 4 * heat), heat, reached
        raise NotConverged(f"no heat input was found that gives a peak of {peak:g} °C")


def _shrinkage(joint: Joint, body: WeldedBody, metal: Metal) -> Array:
    """The inherent deformations of the whole joint, as means over its length.

    Across the weld they are the mean shift and turn of the plate's edge. Along it they are the force that
    would hold back the plastic strain, and its moment about the plate's mid-plane.
    """
    edge = np.flatnonzero(joint.section[:, 0] == joint.section[:, 0].max())
    edge = edge[np.argsort(joint.section[edge, 1])]
    across = body.displacements.reshape(len(joint.places), -1, 3)[:, edge, 0]
    shifts = np.trapezoid(across, joint.places, axis=0) / joint.length
    heights = np.linspace(-0.5, 0.5, 201) * joint.thickness
    slope, shift = np.polyfit(
        heights, np.interp(heights, joint.section[edge, 1] - joint.thickness / 2, shifts), 1
    )
    forces = -2 * metal.youngs_modulus * body.plastic_strains[:, :, 2] * body.volumes / joint.length
    moment = (forces * (body.positions[:, :, 1] - joint.thickness / 2)).sum()
    return np.array([-2 * shift, -2 * np.degrees(slope), forces.sum(), moment])
