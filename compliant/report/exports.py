"""results.json, and the tables of a run as CSV files and as a workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from compliant.mesh import Array
from compliant.quality.seams import LABELS
from compliant.report.figures import aspects, leading, method_ranges, share_tables
from compliant.report.staging import Stage
from compliant.report.text_files import (
    MatrixRows,
    Table,
    plain,
    public_fields,
    write_csv,
    write_json,
)
from compliant.results.types import Appearance, GroupAppearance, Measure, Results, Term

MOST_SHARES = 100  # of each kind, for each measure
MOST_COVARIANCE_SOURCES = 3000  # a file of up to 200 MB
MOST_SENSITIVITY_SOURCES = 20_000  # columns of sensitivity.csv

# Fields that have a file of their own, or whose keys are users' names.
_NOT_COLUMNS = {"histogram", "contributions", "by_station", "slopes", "methods", "causes"}
_PARTS_OF_LIST = {2: ("low", "high"), 3: ("x", "y", "z")}

Explained = TypeVar("Explained", Measure, Term)
Loss = TypeVar("Loss", bound=Appearance)


def write_numbers(results: Results, stage: Stage, *, workbook: bool = False) -> None:
    measures = {name: _shortened(measure) for name, measure in results.measures.items()}
    groups = results.seam_groups
    if len(results.sources) > MOST_COVARIANCE_SOURCES:
        groups = {name: _shortened_terms(group) for name, group in groups.items()}
    write_json(stage.path("results.json"), _document(replace(results, measures=measures, seam_groups=groups)))
    tables = _lists(results, measures) | _matrices(results, stage.notes)
    if len(results.sources) > MOST_SENSITIVITY_SOURCES:
        del tables["sensitivity"]
        _write_sensitivity_arrays(results, stage)
    for stem, table in tables.items():
        write_csv(stage.path(f"{stem}.csv"), *table)
    if workbook:
        from compliant.report.workbook import write_workbook

        write_workbook(results, tables, stage)


def _lists(results: Results, measures: dict[str, Measure]) -> dict[str, Table]:
    """The tables that list a run's results, by the stem of the file's name."""
    stations = [
        (name, station, moments.mean, moments.std)
        for name, measure in measures.items()
        for station, moments in measure.by_station.items()
    ]
    tables = {
        "measures": _table([{"measure": name, "unit": m.unit} | _columns(m) for name, m in measures.items()]),
        "contributions": Table(["measure", "by", "name", "per_cent"], list(_shares(measures))),
        "stations": Table(["measure", "station", "mean", "std"], stations),
        "forces": _table(
            [
                {"station": f.station, "kind": f.kind, "name": f.name, "unit": "N"} | _columns(f)
                for f in results.forces
            ]
        ),
        "stack-ups": _table(list(_stack_ups(measures))),
        "seams": _table(list(_seam_terms(results))),
        "scans": _table([{"part": e.part} | _columns(scan) for e in results.variation for scan in e.scans]),
    }
    return {stem: table for stem, table in tables.items() if table.rows or stem == "contributions"}


def _shortened(record: Explained) -> Explained:
    tables: dict[str, Any] = share_tables(record.contributions)
    tables = {kind: leading(shares, MOST_SHARES) for kind, shares in tables.items()}
    return replace(record, contributions=replace(record.contributions, **tables))


def _shortened_terms(loss: Loss) -> Loss:
    changes: dict[str, Any] = {term: _shortened(getattr(loss, term)) for term in LABELS}
    if isinstance(loss, GroupAppearance) and loss.flush:
        changes["flush"] = _shortened_terms(loss.flush)
    return replace(loss, **changes)


def _document(results: Results) -> dict[str, Any]:
    entries = {
        key: value
        for key, value in public_fields(results).items()
        if not (isinstance(value, np.ndarray) and value.ndim > 1)
    }
    # What a person looks for comes before the long lists.
    first = {key: entries[key] for key in ("name", "samples", "seed", "warnings", "contact")}
    return first | entries


def _columns(record: Any) -> dict[str, Any]:
    """A record's fields in one row; `exact.mean` becomes "exact_mean", and a range "_low" and "_high"."""
    columns: dict[str, Any] = {}

    def add(name: str, value: Any) -> None:
        if isinstance(value, list):
            value = dict(zip(_PARTS_OF_LIST.get(len(value), range(len(value))), value, strict=True))
        if isinstance(value, dict):
            for key, item in value.items():
                add(f"{name}_{key}", item)
        else:
            columns[name] = value

    for name, value in public_fields(record).items():
        if name not in _NOT_COLUMNS:
            add(name, plain(value))
    return columns


def write_records(stage: Stage, name: str, records: Sequence[dict[str, Any]]) -> None:
    if records:
        write_csv(stage.path(name), *_table(records))


def _table(records: Sequence[dict[str, Any]]) -> Table:
    keys = dict.fromkeys(key for record in records for key in record)
    filled = [key for key in keys if any(record.get(key) is not None for record in records)]
    return Table(filled, [[record.get(key) for key in filled] for record in records])


def _shares(measures: dict[str, Measure]) -> Iterator[tuple[str, str, str, float]]:
    for name, measure in measures.items():
        for kind, shares in share_tables(measure.contributions).items():
            for owner, share in shares.items():
                yield name, kind.removesuffix("s"), owner, share


def _stack_ups(measures: dict[str, Measure]) -> Iterator[dict[str, Any]]:
    for name, measure in measures.items():
        for band in method_ranges(measure):
            yield {
                "measure": name,
                "unit": measure.unit,
                "method": band.method,
                "low": band.low,
                "high": band.high,
                "lsl": measure.lsl,
                "usl": measure.usl,
                "fits": band.fits,
                "holds": band.holds,
            } | (_columns(band.estimate) if band.estimate else {})


def _seam_terms(results: Results) -> Iterator[dict[str, Any]]:
    for name, group in results.seam_groups.items():
        for aspect, appearance in aspects(group).items():
            for term in LABELS:
                yield {"group": name, "aspect": aspect, "term": term} | _columns(getattr(appearance, term))


def _write_sensitivity_arrays(results: Results, stage: Stage) -> None:
    np.savez(
        stage.path("sensitivity.npz"),
        sensitivity=results.sensitivity,
        measures=np.array(list(results.measures)),
        sources=np.array(results.sources),
    )
    stage.notes.append(
        f"sensitivity.npz takes the place of sensitivity.csv: the case has {len(results.sources):,} "
        f"sources, and the limit is {MOST_SENSITIVITY_SOURCES:,}. Read it with `numpy.load`."
    )


def _matrices(results: Results, notes: list[str]) -> dict[str, Table]:
    measures, sources = list(results.measures), results.sources
    in_mm = all(measure.unit == "mm" for measure in results.measures.values())
    all_in_mm = in_mm and not results.welds  # a weld's sources are currents, speeds and the like

    def covariance(names: Sequence[str], matrix: Array, of_lengths: bool) -> Table:
        unit = "mm²" if of_lengths else "unit of the row × unit of the column"
        return Table([f"covariance ({unit})", *names], MatrixRows(names, matrix))

    corner = "S (mm/mm)" if all_in_mm else "S (unit of the row / unit of the column)"
    tables = {
        "sensitivity": Table([corner, *sources], MatrixRows(measures, results.sensitivity)),
        "measure-covariance": covariance(measures, results.measure_covariance, in_mm),
    }
    if len(sources) <= MOST_COVARIANCE_SOURCES:
        tables["source-covariance"] = covariance(sources, results.source_covariance, all_in_mm)
    else:
        notes.append(
            f"source-covariance.csv is left out: the case has {len(sources):,} sources, and the limit is "
            f"{MOST_COVARIANCE_SOURCES:,}. In Python the matrix is `results.source_covariance`."
        )
    return tables
