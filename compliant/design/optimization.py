"""Better locators and better weld orders: the search, the changed case, and its gain on fresh samples."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from compliant.assembly.ports import Rows
from compliant.assembly.solver import LoosePartError, naming_case
from compliant.case.changes import Changes
from compliant.case.load import Case
from compliant.case.schema import CaseFile
from compliant.design.gain import Design, Gain, gain_of
from compliant.design.layouts import Layouts, spare_rows
from compliant.design.objective import Objective, Trials
from compliant.design.orders import Orders, turns_of
from compliant.design.regions import Mover, movers_of, points_of
from compliant.design.search import Candidate, Ending, Search, Space
from compliant.errors import InputError, at_place, suggestion
from compliant.model.build import AssemblyModel, build_model
from compliant.response.linear import SAMPLES
from compliant.runtime import Progress, default_threads, silent
from compliant.simulation import check_run
from compliant.workers import Workers

FRESH_WITH_CONTACT = 2000

_NO_MOVES = (
    "optimize: no tool may move. Say which, and where:\n[[optimize.moves]]\n"
    'locators = ["NAME"]\nwithin = 40  # mm from where it stands'
)


@dataclass(frozen=True)
class Moved:
    station: str
    kind: str  # "locator" or "clamp"
    name: str
    before: tuple[float, ...]
    after: tuple[float, ...]

    @property
    def path(self) -> tuple[str, ...]:
        return "stations", self.station, f"{self.kind}s", self.name, "at"


@dataclass(frozen=True)
class Reordered:
    station: str
    before: tuple[str, ...]
    after: tuple[str, ...]
    key: str = "order"  # of the welds; that of the clamps is "clamp_order"

    @property
    def path(self) -> tuple[str, ...]:
        return "stations", self.station, self.key


@dataclass(frozen=True, eq=False)
class Optimization:
    name: str
    kind: str  # "locators" or "sequence"
    objective: str  # "largest" or "weighted"
    ended: Ending
    trials: int
    seconds: float
    search_samples: int | None  # None where each trial is exact
    gain: Gain | None  # None if its check was interrupted
    changes: tuple[Moved | Reordered, ...]  # none without a gain
    warnings: tuple[str, ...]
    case: Case  # with the changes


@dataclass(frozen=True)
class Settings:
    seconds: float = 60.0  # of the search itself
    samples: int | None = None  # fresh ones
    seed: int | None = None
    progress: Progress = silent


def optimize_locators(case: Case, settings: Settings) -> Optimization:
    if not case._tables.optimize.moves:
        raise InputError(f"{case.path.name}: {_NO_MOVES}")
    check_run(settings.samples, settings.seed, None)
    with threadpool_limits(1), naming_case(case.path.name):
        model = build_model(case)
        with at_place(case.path.name):
            movers = movers_of(model.tables, model.geometry)
        model = build_model(case.updated(_pinned_datums(model, movers)), extra_points=points_of(movers))
        movers = movers_of(model.tables, model.geometry)  # their tools are now those of this model
        run = _Run(case, settings, model, spares := spare_rows(model, movers))

        def changes_of(candidate: Candidate) -> list[Moved | Reordered]:
            changes: list[Moved | Reordered] = []
            for mover, place in (pair for pair in zip(movers, candidate, strict=True) if pair[1]):
                for index, tool in mover.tools.items():
                    station, at = case._tables.stations[index].name, mover.at(index, place).at
                    changes.append(Moved(station, mover.kind[:-1], tool.name, tool.at, at))
            return changes

        return run.finish("locators", Layouts(run.before.line, run.trials, movers, spares), changes_of)


def optimize_sequence(case: Case, settings: Settings) -> Optimization:
    check_run(settings.samples, settings.seed, None)
    with threadpool_limits(1), naming_case(case.path.name):
        tables = build_model(case).tables
        with at_place(f"{case.path.name}: optimize"):
            chosen = _stations_to_order(tables)
        welding = [tables.stations[index] for index in chosen if tables.stations[index].spot_welds[1:]]
        at_once = [station.name for station in welding if station.sequence != "listed"]
        model = build_model(case.updated({("stations", name, "sequence"): "listed" for name in at_once}))
        run = _Run(case, settings, model, dict.fromkeys(chosen, model.line.ports.stack([])))
        orders = Orders(run.before.line, run.trials)

        def changes_of(candidate: Candidate) -> list[Moved | Reordered]:
            changes: list[Moved | Reordered] = []
            for (index, key, before), span in orders.spans.items():
                if (after := tuple(before[candidate[place]] for place in span)) != before:
                    changes.append(Reordered(model.line.stations[index].name, before, after, key))
            return changes

        optimization = run.finish("sequence", orders, changes_of)
        if not (at_once and optimization.changes and optimization.gain):
            return optimization
        as_given = Design.of(build_model(case), run.before.line.workers)
        gain = gain_of(as_given, run.after, optimization.gain.samples, optimization.gain.seed)
        return replace(optimization, warnings=(*optimization.warnings, _against_all_at_once(at_once, gain)))


def _against_all_at_once(stations: list[str], gain: Gain) -> str:
    if gain.interval[1] < 0:
        verdict = "is WORSE than"
    elif gain.is_real:
        verdict = "is better than"
    else:
        verdict = "gains nothing on"
    names = ", ".join(f'"{name}"' for name in stations)
    return (
        f"stations {names}: your case sets the welds all at once, and the gain above is over setting them "
        f"one by one as listed. The new order {verdict} your case: {gain.after:.3g} against "
        f"{gain.before:.3g}."
    )


def _stations_to_order(tables: CaseFile) -> list[int]:
    asked, names = tables.optimize.stations, [station.name for station in tables.stations]
    for name in (name for name in asked if name not in names):
        raise InputError(f'there is no station "{name}". {suggestion(name, names)}')
    chosen = [
        i
        for i, station in enumerate(tables.stations)
        if station.name in (asked or names) and station.welds and turns_of(i, station)
    ]
    if not chosen:
        raise InputError(
            "there is no order to choose. It takes a station with two or more spot welds, or with welds and "
            "two or more clamps of which one grips."
        )
    return chosen


def _pinned_datums(model: AssemblyModel, movers: list[Mover]) -> Changes:
    """Datums for each varying part whose first fixture may change: it keeps that fixture's points."""
    changes: Changes = {}
    for part, scheme in {inputs.entry.part: inputs.on.datums for inputs in model.variations}.items():
        first = next(index for index, station in enumerate(model.tables.stations) if part in station.parts)
        if not model.tables.parts[part].datums and any(
            first in m.tools and part in m.tool.sheets for m in movers
        ):
            datums = [datum.model_dump(mode="json", exclude_none=True) for datum in scheme.entries]
            changes["parts", part, "datums"] = datums
    return changes


class _Run:
    def __init__(
        self,
        case: Case,
        settings: Settings,
        model: AssemblyModel,
        spares: Mapping[int, Rows],
    ) -> None:
        """Set up the search on the model, whose case is the user's `case` made ready for it."""
        self._case, self._settings = case, settings
        self._seed = case._tables.seed if settings.seed is None else settings.seed
        self.warnings = [*case._warnings]
        with at_place(case.path.name):
            objective = Objective.of(model)
        self.before = self.after = Design.of(model, Workers(default_threads(), settings.progress), spares)
        self.trials = Trials(self.before.line, self.before.sources, objective, self._seed)

    def finish(
        self, kind: str, space: Space, changes_of: Callable[[Candidate], list[Moved | Reordered]]
    ) -> Optimization:
        settings, objective, before = self._settings, self.trials.objective, self.before
        is_linear, workers = before.line.is_linear, before.line.workers
        # A linear trial is too short for threads to help.
        search = Search(space, objective, 1 if is_linear else workers.threads, settings.progress)
        if undefined := np.flatnonzero(np.isinf(search.tried[space.start])).tolist():
            raise InputError(
                f'{self._case.path.name}: optimize: "{objective.outputs[undefined[0]].name}" is undefined in '
                "some samples. Correct its formula, or leave it out of `measures`."
            )
        began = time.monotonic()
        ended = search.run(settings.seconds, self._seed)
        seconds, changes, gain = time.monotonic() - began, changes_of(search.best), None
        changed = before.line.model.case.updated({change.path: change.after for change in changes})
        samples = settings.samples or (SAMPLES if is_linear else FRESH_WITH_CONTACT)
        try:
            after = Design.of(build_model(changed), workers) if changes else before
            gain = gain_of(before, after, samples, (self._seed + 1) % 2**63)
        except KeyboardInterrupt:
            after = before
        except LoosePartError as loose:
            if not changes:
                raise
            self.warnings.append(f"The best candidate is dropped, since it fails on fresh samples: {loose}")
            after, changes, gain = before, [], gain_of(before, before, samples, (self._seed + 1) % 2**63)
        self.after = after
        is_kept = bool(changes) and (gain is None or gain.is_real)
        return Optimization(
            name=self._case.name,
            kind=kind,
            objective="largest" if objective.weights is None else "weighted",
            ended=ended,
            trials=len(search.tried),
            seconds=seconds,
            search_samples=self.trials.samples,
            gain=gain,
            changes=tuple(changes) if is_kept else (),
            warnings=tuple(
                dict.fromkeys([*self.warnings, *(after if is_kept else before).line.model.warnings])
            ),
            case=changed if is_kept else self._case,
        )
