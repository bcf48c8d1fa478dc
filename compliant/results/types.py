"""The results of a run, as plain data.

Lengths are in mm and forces in N; None stands for a figure that does not exist.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from scipy import sparse

from compliant.case.provenance import FilesRead
from compliant.mesh import Array
from compliant.model.inputs import InputGroup
from compliant.results.fields import PartOutcome
from compliant.results.scene import BendEffect, Scene, WorstSample
from compliant.sampling.selective import Sorting
from compliant.variation.scans.summary import ScanSummary


@dataclass(frozen=True)
class Histogram:
    edges: tuple[float, ...]
    counts: tuple[int, ...]


@dataclass(frozen=True)
class Moments:
    mean: float
    std: float


@dataclass(frozen=True)
class Statistics(Moments):
    """A distribution, as sampled."""

    samples: int
    six_sigma: float
    min: float
    max: float
    low_quantile: float  # 0.135%
    high_quantile: float  # 99.865%
    skewness: float
    mean_error: float  # standard errors of the sampled mean and σ
    std_error: float
    histogram: Histogram


@dataclass(frozen=True)
class Contributions:
    """Shares of the variance in per cent, largest first. The sources add to 100, as does all the rest."""

    parts: dict[str, float]
    tools: dict[str, float]
    dimensions: dict[str, float]
    sources: Mapping[str, float]  # a dict, but for a model as large as a body
    explained: float | None  # of a measure that is not linear: the variance by S, over the sampled one
    welds: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class PointPlace:
    part: str
    against: str | None  # the first part of a gap, a flush or a distance
    station: str
    at: tuple[float, ...]
    direction: tuple[float, ...]
    frame: str | None = None


@dataclass(frozen=True)
class Capability:
    """The capability of a normal distribution with the same mean and σ.

    The long term allows a shift of 1.5σ.
    """

    cp: float | None
    cpk: float | None
    z_bench: float | None
    z_bench_long_term: float | None
    ppm: float | None
    ppm_long_term: float | None


@dataclass(frozen=True)
class MethodFigures(Capability, Moments):
    """What one method makes of a formula."""


@dataclass(frozen=True)
class Target:
    figure: str  # "cpk" or "z_bench"
    wanted: float
    reached: float | None  # from the exact moments, where the measure has them
    met: bool


@dataclass(frozen=True)
class PrototypeFigures(Moments):
    """Measured builds, with 95% intervals. A prediction agrees if it lies within its interval."""

    count: int
    mean_interval: tuple[float, float]
    std_interval: tuple[float, float]
    cpk: float | None
    cpk_interval: tuple[float, float] | None
    outside: int
    mean_agrees: bool
    std_agrees: bool


@dataclass(frozen=True)
class Unsorted(Moments):
    """What the same case gives without its selective assembly."""

    out_counted: float | None


@dataclass(frozen=True)
class LinearError:
    """The estimated change of a measure under large displacements, in the worst of a few builds."""

    size: float
    share: float  # of its largest deviation in those builds


@dataclass(frozen=True)
class Measure(Capability, Statistics):
    exact: Moments | None  # where the measure is linear in the sources
    nominal: float | None
    unit: str
    lsl: float | None
    usl: float | None
    out_counted: float | None  # shares of 1 outside the limits
    out_interval: tuple[float, float] | None  # 95% interval of the counted share
    out_estimated: float | None  # by a normal distribution
    tails_counted: bool  # Z.bench and ppm are from the count, which refutes a normal distribution
    target: Target | None
    prototypes: PrototypeFigures | None
    unsorted: Unsorted | None
    contributions: Contributions
    point: PointPlace | None
    by_station: dict[str, Moments]
    formula: str | None
    undefined: int  # samples outside the domain of a function
    worst_case: tuple[float, float] | None
    rss: tuple[float, float] | None
    extremes: tuple[float, float] | None  # of a curved formula within the tolerance bands, by search
    slopes: dict[str, float]  # of a formula, to the dimensions and points that it uses
    methods: dict[str, MethodFigures]  # "rss", "dynamic_rss", "delta" and "monte_carlo"
    _widening: tuple[dict[str, float], ...] = field(repr=False)  # of each extreme, with each half-width
    linear_error: LinearError | None = None
    mean_causes: dict[str, float] = field(
        default_factory=dict
    )  # what "gravity", "temperature" and "contact" add to the mean
    # The tools that move it most, in its unit for each mm of shim. Those of a gauge change only the reading.
    shim_slopes: dict[str, float] = field(default_factory=dict)
    gauge_slopes: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class SeamPoints:
    parts: tuple[str, str] | None
    nominal_gap: float
    gap: tuple[str, ...]  # the names of its measures, along the seam
    flush: tuple[str, ...]
    at: tuple[tuple[float, ...], ...]  # of each point, where the case says
    across: tuple[tuple[float, ...], ...]  # the direction of each gap, where it is read on parts


@dataclass(frozen=True)
class Term(Statistics):
    """A term of the seam appearance quality loss before it is weighted, or the loss itself."""

    weight: float
    weighted: Moments
    contributions: Contributions
    causes: dict[str, float]  # per cent of the mean, above the loss of a perfect build
    unsorted: Unsorted | None


@dataclass(frozen=True)
class SampledBuild:
    sample: int
    saql: float
    seams: dict[str, tuple[float, ...]]  # the gap or the flush at each point


@dataclass(frozen=True)
class Appearance:
    saql: Term
    s: Term
    p: Term
    u_h: Term
    u_v: Term
    u_a: Term
    constant: float
    typical: SampledBuild  # its loss is near the median
    worst: SampledBuild


@dataclass(frozen=True)
class GroupAppearance(Appearance):
    """The appearance of the gaps; and of the flush, where every seam has it."""

    seams: tuple[str, ...]
    horizontal: tuple[tuple[str, str], ...]
    vertical: tuple[tuple[str, str], ...]
    flush: Appearance | None


@dataclass(frozen=True)
class SignedForce(Moments):
    """A force along one direction: positive where a tool pushes its sheet that way, or a weld is in tension.

    That of a locator or a weld is after the release. That of a clamp is in the last step before it opens.
    """

    direction: tuple[float, ...]
    low_quantile: float
    high_quantile: float


@dataclass(frozen=True)
class Force(Statistics):
    """The size of a force: a tool's largest in its station, or a weld's after the release."""

    station: str
    kind: str  # "locator", "clamp", "gun", "weld-normal" or "weld-shear"
    name: str
    limit: float | None
    over_limit: float | None  # share of 1
    at: tuple[float, ...] = ()
    signed: SignedForce | None = None


@dataclass(frozen=True)
class Opening:
    """How often a part is clear of a pad, or a clamp stays open, and by how much."""

    station: str
    kind: str  # "locator" or "clamp"
    name: str
    when: str  # "welding": the widest from the last clamp's closing to the last weld; or "released"
    share: float  # of 1: the samples in which it is open
    mean: float  # over those samples
    high_quantile: float  # 99.865% of all samples are below
    max: float
    samples: int
    at: tuple[float, ...]


@dataclass(frozen=True)
class PeakStress:
    """A part's largest von Mises stress in MPa, over its nodes and over all the steps of the line."""

    part: str
    build: str  # "mean", or "worst" for the worst sample
    stress: float
    yield_strength: float
    station: str
    when: str  # "welding" or "released"
    at: tuple[float, ...]


@dataclass(frozen=True)
class Buckling:
    """The lowest linear buckling factor of the mean build in a station."""

    station: str
    when: str  # "welding" or "released"
    factor: float  # by which its stresses could grow
    part: str  # that buckles most
    at: tuple[float, ...]


@dataclass(frozen=True)
class ContactSummary:
    points: int  # at which contact is solved
    candidates: int  # at which the parts face each other
    unconverged: int  # samples
    penetration: float  # the deepest at any candidate, in any step of the checked samples
    checked_samples: int
    slope_samples: int | None = None  # over which S is averaged


@dataclass(frozen=True)
class WeldSetting(Moments):
    """A parameter of a weld, as sampled."""

    range: tuple[float, float]  # of the database
    below: int  # samples
    above: int


@dataclass(frozen=True)
class WeldDistortion:
    """A seam weld, or a database that formulas read."""

    welding: str
    database: str
    outside: int  # samples with any parameter beyond the database; they are read at its edge
    parameters: dict[str, WeldSetting]
    values: dict[str, Moments]  # that are looked up
    shifts: dict[str, float]  # of each measure's mean


@dataclass(frozen=True)
class Pattern:
    form: str  # "twist", "bow", "cross bow", "local" or "waves"
    at: tuple[float, ...]  # where it is largest
    std: float  # there
    share: float  # of its entry's variance over the surface, in per cent


@dataclass(frozen=True)
class Variation:
    """What a [[variation]] entry came to."""

    part: str
    model: str
    largest_std: float  # at its points, or over the surface if it has none
    figures: dict[str, float]  # that the model worked out
    patterns: dict[str, Pattern]  # the leading ones, by the name of their source
    scans: tuple[ScanSummary, ...]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunFigures:
    """What results.json holds."""

    name: str
    samples: int
    seed: int
    measures: dict[str, Measure]
    seams: dict[str, SeamPoints]
    seam_groups: dict[str, GroupAppearance]
    selective: dict[str, Sorting]
    welds: dict[str, WeldDistortion]
    sources: tuple[str, ...]
    source_mean: Array
    forces: tuple[Force, ...]
    contact: ContactSummary | None
    warnings: tuple[str, ...]
    variation: tuple[Variation, ...]
    datums: dict[str, tuple[tuple[float, ...], ...]]  # of each part that varies: x, y, z, and a direction
    field_samples: int | None = None  # from which the fields' σ is estimated; None where it is exact
    openings: tuple[Opening, ...] = ()
    stresses: tuple[PeakStress, ...] = ()  # of the parts whose material has a yield strength
    buckling: tuple[Buckling, ...] = ()  # of the stations whose factor is under 10
    field_frame: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunResults(RunFigures):
    """The figures with the matrices, and with what a report needs."""

    sensitivity: Array  # S, (measures, sources); the mean slope where a measure is not linear
    measure_covariance: Array  # exact if all the measures are linear, else as sampled
    _groups: tuple[InputGroup, ...]  # of the sources
    _loadings: sparse.csr_array  # (sources, independent variables)
    _files: FilesRead
    _scene: Scene
    _worst: WorstSample | None
    # What only a report needs. A run without one leaves these empty.
    _parts: dict[str, PartOutcome]
    _patterns: dict[str, Array]  # by source: (nodes, 3), with a peak of 1 mm
    _bends: list[BendEffect]

    @cached_property
    def source_covariance(self) -> Array:
        return (self._loadings @ self._loadings.T).toarray()
