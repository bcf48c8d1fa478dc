"""A diagnosis as plain data. Lengths are in mm, and None stands for a figure that does not exist."""

import math
from dataclasses import dataclass

from compliant.case.load import Case
from compliant.mesh import Array
from compliant.quality.capability import cp
from compliant.results.fields import PartOutcome
from compliant.results.scene import Scene

OUTSIDE_MODEL = "reading", "noise"  # the kinds of member that are no cause in the case


@dataclass(frozen=True)
class Suspect:
    """A tool along one direction, a pattern of a part, or another source that may be a cause."""

    kind: str  # "locator", "clamp", "pattern", "gun", "dimension", or "part" for all the scatter of one
    probability: float  # that it has shifted, or scatters more
    shift_probability: float
    scatter_probability: float
    shift: float  # from where the case has it, in the latest builds, if it is the cause
    shift_interval: tuple[float, float] | None  # 95%
    std: float  # likewise. That of a "part" is a multiple of the case's
    std_interval: tuple[float, float] | None
    case_std: float
    least_shift: float | None  # that these readings would show; None if over 10 mm
    in_gauge: bool  # a tool that changes the readings, and no product
    about: str


@dataclass(frozen=True)
class Member:
    name: str
    kind: str  # as of a suspect; or "reading" for one measure alone, and "noise" for all
    probability: float
    size: float  # of the change, or the new σ
    interval: tuple[float, float]


@dataclass(frozen=True)
class FirstBuild:
    """The first build after a change, and the range that holds it with 95%. Builds count from 1."""

    build: int
    serial: str
    earliest: int
    latest: int


@dataclass(frozen=True)
class NewMeasure:
    part: str
    at: tuple[float, ...]
    direction: tuple[float, ...]
    station: str
    frame: str | None
    shifts: dict[str, float]  # of its mean, if the cause is this member
    error: float  # the standard error of its mean in as many builds


@dataclass(frozen=True)
class CauseGroup:
    """One cause. With several members, the measures cannot tell which of them it is."""

    effect: str  # "shift" or "scatter"
    probability: float
    members: tuple[Member, ...]
    since: FirstBuild | None  # None from the first build on
    separating: NewMeasure | None

    @property
    def is_in_model(self) -> bool:
        return self.members[0].kind not in OUTSIDE_MODEL


@dataclass(frozen=True)
class ShimMove:
    name: str
    move: float  # along `direction`
    purpose: str  # it "corrects" a fault of this tool, or "compensates" for something else
    station: str
    kind: str
    tool: str
    at: tuple[float, ...]
    direction: tuple[float, ...]


@dataclass(frozen=True)
class MeasureOutlook:
    readings: int
    unit: str
    lsl: float | None
    usl: float | None
    case_mean: float
    case_std: float
    explained_mean: float  # by the case with the causes
    mean: float  # in the latest builds. NaN without readings, if it depends on which cause it is
    std: float
    cpk: float | None
    mean_after: float  # the shims
    std_after: float
    cpk_after: float | None
    wanted_cpk: float | None

    @property
    def is_too_wide(self) -> bool:
        """Whether it would fall short even if it were centred."""
        return (cp(self.std_after, self.lsl, self.usl) or math.inf) < (self.wanted_cpk or 0)

    def falls_short(self, *, shimmed: bool) -> bool:
        mean, reached = (self.mean_after, self.cpk_after) if shimmed else (self.mean, self.cpk)
        if reached is None:  # without scatter, or without limits
            return (self.lsl is not None and mean < self.lsl) or (self.usl is not None and mean > self.usl)
        return reached < (self.wanted_cpk or 0) - 1e-6


@dataclass(frozen=True)
class MeasurePlace:
    marker: str  # its name in the scene
    direction: tuple[float, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    name: str
    builds: int
    verdict: str  # "fits", "explained", "partly explained" or "unexplained"
    findings: tuple[CauseGroup, ...]  # the most probable first
    unexplained: tuple[str, ...]  # in words
    shims: dict[str, float]
    moves: tuple[ShimMove, ...]
    shim_range: float
    gauge_sigma: float
    nonlinear: bool  # whether the causes and the shims were built with contact or tools that yield
    left_out: tuple[str, ...]  # the serials of wild builds
    warnings: tuple[str, ...]
    measures: dict[str, MeasureOutlook]
    causes: dict[str, Suspect]
    diagnosed: Case  # with the tools as they stand
    case: Case  # and with the shims
    _serials: tuple[str, ...]
    _readings: dict[str, Array]
    _scene: Scene
    _tools: dict[
        str, tuple[str, str, str]
    ]  # the station, the kind and the name of each suspect that is a tool
    _points: dict[str, MeasurePlace]
    _frame: str | None  # of the fields
    _parts: dict[str, PartOutcome]  # `mean` is what the causes do, and `worst` what is left after the shims

    def __repr__(self) -> str:
        names = [" or ".join(member.name for member in group.members) for group in self.findings]
        return f"<Diagnosis of {self.name!r}: {self.verdict}{': ' * bool(names)}{'; '.join(names)}>"
