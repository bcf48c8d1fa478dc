"""Checks and simulates the case in the background. A newer version of it replaces the one under way."""

import threading
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from compliant import simulation
from compliant.assembly.restraint import FreeMotion, FreeMotionError
from compliant.case.data import CaseData
from compliant.case.load import Case, case_of
from compliant.editor.figures import Figures
from compliant.editor.shapes import Drawing
from compliant.errors import OUT_OF_MEMORY, Faults, InputError
from compliant.fem.features import Features
from compliant.model.build import NOTHING_MEASURED, build_model
from compliant.model.geometry import PartGeometry
from compliant.model.parts import PartReader
from compliant.results.fields import solve_fields
from compliant.results.geometry import scene_of
from compliant.results.linear_limits import NOT_CHECKED
from compliant.results.scene import Marker
from compliant.runtime import default_threads
from compliant.stages import Stages
from compliant.workers import Workers

MOST_NODES = 150_000  # of a case that is simulated after every change, without being asked
FEW_SAMPLES = 500  # of a case with contact or tools that yield
MOST_SAMPLES = 100_000  # of a linear one


class _Superseded(Exception):
    """The work under way is no longer wanted."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What is known of one run so far. Parts, markers and figures stay until newer ones replace them."""

    serial: int = 0  # rises whenever any of the rest changes
    run: int = 0  # rises with every start, since files may change while the tables do not
    # "checking", "simulating" and "verifying" are under way; "faulty", "waiting", "cancelled" and "done" end.
    stage: str = "checking"
    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    motions: Mapping[str, FreeMotion] = field(default_factory=dict)  # by the fault that tells of each
    parts: Mapping[str, Features] = field(default_factory=dict)
    drawing: Drawing | None = None
    markers: tuple[Marker, ...] = ()  # of the last model, but for those that the case lists
    figures: Figures | None = None
    before: Figures | None = None  # those of the version that was simulated before


@dataclass(frozen=True, eq=False)
class _Job:
    run: int
    given: CaseData
    is_asked_for: bool


class Runner:
    def __init__(self, path: Path) -> None:
        self._path, self._stages = path, Stages(keeps=True)
        self._changed = threading.Condition()
        self._wanted: _Job | None = None  # None once it is done or cancelled
        self._is_closed = False
        self.outcome = Outcome()
        self.progress: tuple[str, int, int] = ("", 0, 1)
        self.has_parts = threading.Event()  # set once the meshes have been read, or could not be
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def start(self, given: CaseData, is_asked_for: bool = False) -> None:
        with self._changed:
            self._wanted, self.progress = _Job(self.outcome.run + 1, given, is_asked_for), ("Checking", 0, 1)
            self._publish(run=self._wanted.run, stage="checking", faults=(), warnings=(), motions={})
            self._changed.notify()

    def cancel(self) -> None:
        with self._changed:
            if self._wanted:
                self._wanted = None
                self._publish(stage="cancelled")

    def close(self) -> None:
        with self._changed:
            self._wanted, self._is_closed = None, True
            self._changed.notify()
        self._thread.join(10)

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._wanted or self._is_closed)
                if not (job := self._wanted):
                    return
            try:
                with threadpool_limits(1):
                    end = self._work(job)
            except _Superseded:
                continue
            except Exception as error:
                end = {"stage": "faulty", "faults": (self._in_words(error),)}
            with self._changed:
                if self._wanted is job:
                    self._wanted = None
                    self._publish(**end)
            self.has_parts.set()

    def _work(self, job: _Job) -> dict[str, Any]:
        """Publishes each finding as it comes, and returns the last."""

        def progress(task: str, done: int, total: int) -> None:
            if self._wanted is not job:
                raise _Superseded
            self.progress = task, done, total

        def publish(**findings: Any) -> None:
            with self._changed:
                progress(*self.progress)
                self._publish(**findings)

        workers, faults = Workers(default_threads(), progress, self._stages), Faults()
        case = case_of(job.given, self._path, faults)
        progress("Reading the meshes", 0, 1)
        parts = self._parts(case)
        publish(parts=parts, drawing=(drawing := Drawing.of(parts, self.outcome.drawing)))
        self.has_parts.set()

        model = build_model(case, faults, workers=workers)
        if not model.outputs and not faults.messages:
            faults.add(NOTHING_MEASURED)
        publish(markers=_unlisted(scene_of(model).markers, case), warnings=model.warnings)
        if faults.messages:
            loose = {
                text: error.motion
                for text, error in faults.errors.items()
                if isinstance(error, FreeMotionError)
            }
            return {"stage": "faulty", "faults": tuple(faults.messages), "motions": loose}
        if not job.is_asked_for and sum(len(part.mesh.points) for part in parts.values()) > MOST_NODES:
            return {"stage": "waiting"}

        publish(stage="simulating")
        most = MOST_SAMPLES if model.line.is_linear else FEW_SAMPLES
        samples = min(case._tables.samples or most, most)
        simulate = partial(
            simulation.run, case, samples, None, None, progress, self._stages, with_bends=False
        )
        results = simulate(check_linearity=False)
        scatter = {name: replace(part, worst=None, history=None) for name, part in results._parts.items()}
        fields = solve_fields(scatter, workers, model.factors)
        figures, last = Figures.of(job.run, results, fields, drawing), self.outcome.figures
        is_repeat = job.is_asked_for and last and last.measures == figures.measures
        before = self.outcome.before if is_repeat else last
        publish(stage="verifying", figures=figures, before=before, warnings=results.warnings)
        if NOT_CHECKED in results.warnings:
            del results, scatter, fields
            results = simulate(with_fields=False)
        return {"stage": "done", "warnings": results.warnings}

    def _parts(self, case: Case) -> dict[str, Features]:
        """The parts' features. One that a change has made faulty keeps its earlier ones, to stay in view."""
        reader, earlier = PartReader(case, [], self._stages), self.outcome.parts
        reader.read_all(Faults())  # the model tells them
        surfaces, parts = PartGeometry.of(reader.meshes, self._stages).surfaces, {}
        for name in case._given.tables["parts"] if case._tables.parts else ():
            mesh = reader.meshes.get(name)
            if name in earlier and (mesh is None or mesh is earlier[name].mesh):
                parts[name] = earlier[name]
            elif mesh is not None:
                parts[name] = Features(mesh, surfaces[name])
        return parts

    def _publish(self, **findings: Any) -> None:
        self.outcome = replace(self.outcome, serial=self.outcome.serial + 1, **findings)

    def _in_words(self, error: Exception) -> str:
        if isinstance(error, InputError):
            return str(error).removeprefix(f"{self._path.name}: ")
        if isinstance(error, MemoryError):
            return OUT_OF_MEMORY
        traceback.print_exception(error)
        return (
            f"The program has failed ({type(error).__name__}), as the terminal shows. Your changes are safe."
        )


def _unlisted(markers: tuple[Marker, ...], case: Case) -> tuple[Marker, ...]:
    """The markers of the decks' connectors, of seam welds and of seams."""
    welds = {(station.name, weld.name) for station in case._tables.stations for weld in station.welds}
    measures = {measure.name for measure in case._tables.measures}
    return tuple(
        marker
        for marker in markers
        if marker.kind == "seam-weld"
        or (marker.kind == "weld" and (marker.station, marker.name) not in welds)
        or (marker.kind == "measure" and marker.name not in measures)
    )
