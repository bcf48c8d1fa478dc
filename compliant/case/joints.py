"""The springs of a joint that is not rigid."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from compliant.case.values import CaseTable, NotNegative


class JointStiffness(CaseTable):
    normal: NotNegative | None = Field(default=None, description="Along the joint's axis, in N/mm.")
    shear: NotNegative | None = Field(default=None, description="Across it, both ways, in N/mm.")
    bending: NotNegative | None = Field(default=None, description="Against tilting it, in N mm/rad.")
    torsion: NotNegative | None = Field(default=None, description="About it, in N mm/rad.")

    @model_validator(mode="after")
    def _holds_something(self) -> Self:
        if self.holds_nothing:
            raise ValueError("all four are 0, so the joint holds nothing. Remove the joint, or raise one.")
        return self

    @property
    def springs(self) -> tuple[float | None, ...]:
        """Along the axis, twice across it, about it, and twice about the others. None is rigid."""
        return self.normal, self.shear, self.shear, self.torsion, self.bending, self.bending

    @property
    def holds_nothing(self) -> bool:
        return all(spring == 0 for spring in self.springs)

    def beside(self, others: Sequence["JointStiffness"]) -> "JointStiffness":
        """The joint, free in each way in which both it and one of the others are rigid."""
        repeated = {key for other in others for key, spring in other if spring is None}
        return self.model_copy(update={key: 0.0 for key in repeated if getattr(self, key) is None})

    def times(self, length: float) -> "JointStiffness":
        """The springs that stand for so many mm of a seam."""
        given = self.model_dump(exclude_none=True)
        return self.model_copy(update={key: spring * length for key, spring in given.items()})
