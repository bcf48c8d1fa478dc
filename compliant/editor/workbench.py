"""One case under edit: carries out what the page asks for, and tells it how things stand."""

import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from compliant.editor import edits, forms
from compliant.editor.document import Document
from compliant.editor.entries import POINTS, Address, CaseEntry, EntryReader, parts_by_station
from compliant.editor.figures import Figures
from compliant.editor.marks import Marks, addresses_of
from compliant.editor.pointing import Pointer
from compliant.editor.requests import Add, Command, Fill, Move, Pointed, Request, Step
from compliant.editor.runner import Outcome, Runner
from compliant.errors import InputError

Answer = dict[str, Any]

_MOST_WARNINGS = 200  # that the page lists


class Workbench:
    def __init__(self, path: Path) -> None:
        self.document, self._reader = Document(path), EntryReader(path.absolute())
        self.notice = self.document.recover()
        self._entries = self._reader.entries(self.document.tables)
        self._lock = threading.Lock()
        self.runner = Runner(path.absolute())
        self.runner.start(self.document.given)

    def carry_out(self, request: Request) -> Answer:
        """Returns what the page needs beyond `state`: a `notice`, a `form`, or an address to `select`."""
        with self._lock:
            revision = self.document.revision
            answer = self._step(request) if isinstance(request, Step) else self._edit(request)
            is_asked_for = request.action == "run"
            if self.document.revision != revision or request.action in ("run", "reload"):
                self._entries, self.notice = self._reader.entries(self.document.tables), ""
                self.runner.start(self.document.given, is_asked_for)
            return answer

    def status(self) -> Answer:
        """What changes often, and whether the rest has: a new `serial` calls for `state`."""
        return {
            "serial": self.runner.outcome.serial,
            "progress": self.runner.progress,
            "unsaved": self.document.is_unsaved,
        }

    def state(self) -> Answer:
        with self._lock:
            document, entries, outcome = self.document, self._entries, self.runner.outcome
            state = self.status() | {
                "serial": outcome.serial,
                "revision": document.revision,
                "guesses": document.guesses,
                "can_undo": document.can_undo,
                "can_redo": document.can_redo,
                "stations": list(parts_by_station(document.tables).items()),
            }
        is_current = outcome.figures is not None and outcome.figures.run == outcome.run
        faults, warnings = (
            _placed(messages, entries) for messages in (outcome.faults, outcome.warnings[:_MOST_WARNINGS])
        )
        return state | {
            "stage": outcome.stage,
            "drawing": outcome.drawing and outcome.drawing.checksum,
            "entries": [
                {key: getattr(entry, key) for key in ("address", "kind", "name", "station", "origin")}
                for entry in entries.values()
            ],
            "markers": list(_markers(entries, outcome, faults)),
            "faults": faults,
            "warnings": warnings,
            "warning_count": len(outcome.warnings),
            "now": _table(outcome.figures) if is_current else None,
            "before": _table(outcome.before if is_current else outcome.figures),
        }

    def field(self) -> Answer | None:
        figures = self.runner.outcome.figures
        return figures.field if figures else None

    def text(self) -> str:
        with self._lock:
            return self.document.text()

    def _step(self, step: Step) -> Answer:
        if step.action == "cancel":
            self.runner.cancel()
        elif step.action != "run":
            getattr(self.document, step.action)()
        notices = {
            "save": f"Saved {self.document.path.name}.",
            "reload": "Loaded. Undo brings back your version.",
        }
        return {"notice": notices.get(step.action, "")}

    def _edit(self, request: Add | Command | Fill | Move) -> Answer:
        if isinstance(request, Add):
            return self._add(request)
        if request.revision != self.document.revision or request.address not in self._entries:
            raise InputError(
                "The case has changed meanwhile, so nothing was done. Look at it, and try again."
            )
        tables, entries, entry = self.document.tables, self._entries, self._entries[request.address]
        notice = ""
        if isinstance(request, Fill):
            tables = edits.replaced(tables, entries, entry, forms.filled_in(entry, request.texts))
        elif isinstance(request, Move) and entry.kind in POINTS:
            pointer = self._pointer(entry.station or request.station)
            for member in (*(twins := edits.twins_of(entries, entry)), entry):
                values, notice = pointer.moved(member, request.pointed)
                tables = edits.replaced(tables, entries, member, values)
                entries = self._reader.entries(tables) if twins else entries
            notice += "".join(f" {twin.name} stood at the same point, and has moved too." for twin in twins)
        elif request.action == "delete":
            tables, notice = edits.removed(tables, entries, entry), f"Deleted {entry.kind} {entry.name}."
        elif request.action == "detach" and entry.origin:
            tables = edits.detached(tables, entries, entry)
            notice = "The rows are now in the case, and no longer follow their file."
        elif request.action == "form":
            return {"form": forms.form_of(entry, tables)}
        self.document.change(tables)
        return {"notice": notice}

    def _add(self, request: Add) -> Answer:
        stations = {entry.name: entry for entry in self._entries.values() if entry.kind == "station"}
        pointer = self._pointer(request.station)
        within = () if request.kind == "measure" else stations[request.station].address
        address: Address = (*within, f"{request.kind}s")
        pointed = _typed(request.pointed) if isinstance(request.pointed, str) else request.pointed
        new, notice = pointer.new_entries(request.kind, pointed, edits.listed_at(self._entries, address))
        tables, first = edits.added(self.document.tables, self._entries, address, new)
        self.document.change(tables)
        return {"select": first, "notice": notice}

    def _pointer(self, station: str) -> Pointer:
        stations, parts = parts_by_station(self.document.tables), self.runner.outcome.parts
        if station not in stations:
            raise InputError(f'There is no station "{station}". Choose another.')
        return Pointer({name: parts[name] for name in stations[station] if name in parts})


def _typed(text: str) -> Pointed:
    try:
        return Pointed(at=forms.typed_value("at", text.strip() or "?", {"type": "array"}))
    except ValidationError:
        raise InputError("A place needs three numbers in mm, such as 120, 40.5, 0.") from None


def _placed(messages: tuple[str, ...], entries: edits.Entries) -> list[Answer]:
    addresses = addresses_of(messages, entries)
    return [{"text": text, "address": address} for text, address in zip(messages, addresses, strict=True)]


def _table(figures: Figures | None) -> Answer | None:
    if figures is None:
        return None
    return {key: getattr(figures, key) for key in ("run", "samples", "is_exact", "largest")} | {
        "measures": list(figures.measures.items())
    }


def _markers(entries: edits.Entries, outcome: Outcome, faults: list[Answer]) -> Iterator[Answer]:
    if not outcome.drawing:
        return
    marks, faulty = (
        Marks(entries, outcome.parts, outcome.drawing),
        {fault["address"] for fault in faults} - {None},
    )
    for marker in marks.of_entries(outcome.markers):
        yield marker | ({"note": "fault", "arrows": []} if marker.get("address") in faulty else {})
    for fault in faults:
        station: CaseEntry | None = entries.get(fault["address"])
        if station and (motion := outcome.motions.get(fault["text"])):
            yield marks.of_motion(motion, station.name)
