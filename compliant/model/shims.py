"""The ways in which the tools can be moved: each locator and each clamp, along each of its directions."""

from dataclasses import dataclass

from compliant.case.tools import Holder, Locator
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.model.inputs import distinct_name
from compliant.model.tooling import source_name


@dataclass(frozen=True, eq=False)
class ToolAxis:
    name: str  # that its error has among the sources, or would have
    station: str
    tool: Holder
    axis: int  # among the tool's directions
    axes: int  # how many those are
    position: Array
    direction: Array
    is_gauge: bool  # it only holds the assembly to be read, so a shim changes the readings and no product

    @property
    def kind(self) -> str:
        return "locator" if isinstance(self.tool, Locator) else "clamp"

    @property
    def shim(self) -> float:
        """That which the case gives it, in mm."""
        return self.tool.shim[self.axis] if self.tool.shim else 0.0

    @property
    def path(self) -> tuple[str, ...]:
        """Of its tool, for `Case.updated`."""
        return "stations", self.station, f"{self.kind}s", self.tool.name


def tool_axes(model: AssemblyModel) -> list[ToolAxis]:
    """The tools' axes, in the order of the line's shims."""
    axes, geometry, taken = [], model.geometry, set[str]()
    for station, in_line in zip(model.tables.stations, model.line.stations, strict=True):
        # A station with several bodies sets them to each other, even if it welds nothing.
        holds_one_body = not station.welds and len(in_line.arriving.bodies) == 1
        for tool in (*station.locators, *station.clamps):
            directions = geometry.directions(tool.sheets[0], tool, tool.direction)
            position = geometry.patch(tool.sheets[0], tool).position
            is_gauge = holds_one_body and tool.touched == tool.sheets
            for axis, (suffix, direction) in enumerate(directions.items()):
                name = distinct_name(source_name(station, tool) + suffix, taken)
                place = position, direction
                axes.append(ToolAxis(name, station.name, tool, axis, len(directions), *place, is_gauge))
    return axes
