"""Readings of built assemblies: prototypes to compare, and the settings of a diagnosis."""

from typing import Annotated, Literal

from pydantic import Field

from compliant.case.values import Names, Number, TableFile, TableOptions

SHIM_STEP, MOST_SHIM = 0.1, 20  # mm


class Readings(TableOptions):
    measures: Names = Field(default=(), description="Those to use. The default is all in the file.")
    values: Literal["deviation", "actual"] | None = Field(
        default=None,
        description="What the file holds. By default point measures are deviations, and others actual "
        "values.",
    )


class Prototypes(Readings, TableFile):
    pass


class Diagnose(Readings):
    gauge_sigma: Annotated[Number, Field(ge=0.0001, le=10)] | None = Field(
        default=None, description="The noise of a reading, in mm. The default is estimated, up to 0.05."
    )
    shim_range: Annotated[Number, Field(ge=0, le=MOST_SHIM)] = Field(
        default=2.0, description="The largest `shim` of a tool, either way, in mm."
    )
    fixed: Names = Field(
        default=(), description='Stations, or tools such as "geo/locator L3", that cannot be shimmed.'
    )
