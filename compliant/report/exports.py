"""results.json, and the tables of a run as CSV files and as a workbook."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from compliant.case.tools import Load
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
from compliant.results.types import (
    Appearance,
    Force,
    GroupAppearance,
    Measure,
    Opening,
    RunFigures,
    RunResults,
    Term,
)

MOST_SHARES = 100  # of each kind, for each measure
MOST_COVARIANCE_SOURCES = 3000  # a file of up to 200 MB
MOST_SENSITIVITY_SOURCES = 20_000  # columns of sensitivity.csv

# Fields that have a file of their own, or whose keys are users' names.
_NOT_COLUMNS = {"histogram", "contributions", "by_station", "slopes", "methods", "causes"}
_NOT_COLUMNS |= {"shim_slopes", "gauge_slopes"}
_PARTS_OF_LIST = {2: ("low", "high"), 3: ("x", "y", "z")}

Explained = TypeVar("Explained", Measure, Term)
Figures = TypeVar("Figures", bound=RunFigures)
Loss = TypeVar("Loss", bound=Appearance)


def write_numbers(results: RunResults, stage: Stage, *, workbook: bool = False) -> None:
    short = with_leading_shares(results)
    write_json(stage.path("results.json"), document_of(short))
    lists = {stem: table_of(short) for stem, table_of in LIST_TABLES.items()}
    tables = {stem: table for stem, table in lists.items() if table.rows or stem == "contributions"}
    tables |= _matrices(results, stage.notes)
    if len(results.sources) > MOST_SENSITIVITY_SOURCES:
        del tables["sensitivity"]
        _write_sensitivity_arrays(results, stage)
    for stem, table in tables.items():
        write_csv(stage.path(f"{stem}.csv"), *table)
    if workbook:
        from compliant.report.workbook import write_workbook

        write_workbook(results, tables, stage)


def with_leading_shares(results: Figures) -> Figures:
    """The results with only as many shares of each variance as the files hold."""
    groups = results.seam_groups
    if len(results.sources) > MOST_COVARIANCE_SOURCES:
        groups = {name: _shortened_terms(group) for name, group in groups.items()}
    measures = {name: _shortened(measure) for name, measure in results.measures.items()}
    return replace(results, measures=measures, seam_groups=groups)


def _measures_table(results: RunFigures) -> Table:
    return records_table(
        [{"measure": n, "unit": m.unit} | columns_of(m) for n, m in results.measures.items()]
    )


def _contributions_table(results: RunFigures) -> Table:
    rows = [
        (name, kind.removesuffix("s"), owner, share)
        for name, measure in results.measures.items()
        for kind, shares in share_tables(_shortened(measure).contributions).items()
        for owner, share in shares.items()
    ]
    return Table(["measure", "by", "name", "per_cent"], rows)


def _shim_slopes_table(results: RunFigures) -> Table:
    rows = [
        (name, tool, where, slope, f"{measure.unit}/mm")
        for name, measure in results.measures.items()
        for where, slopes in (("line", measure.shim_slopes), ("gauge", measure.gauge_slopes))
        for tool, slope in slopes.items()
    ]
    return Table(["measure", "tool", "in", "slope", "unit"], rows)


def _stations_table(results: RunFigures) -> Table:
    """Each measure after each station. It has a column of units only if some are not mm."""
    header = ["measure", "station", "mean", "std", "unit"]
    rows = [
        (name, station, moments.mean, moments.std, measure.unit)
        for name, measure in results.measures.items()
        for station, moments in measure.by_station.items()
    ]
    if all(row[-1] == "mm" for row in rows):
        return Table(header[:-1], [row[:-1] for row in rows])
    return Table(header, rows)


def _tools_table(records: Sequence[Force | Opening], unit: str) -> Table:
    return records_table(
        [
            {"station": r.station, "kind": r.kind, "name": r.name, "unit": unit} | columns_of(r)
            for r in records
        ]
    )


def _stresses_table(results: RunFigures) -> Table:
    return records_table(
        [
            {"part": peak.part, "build": peak.build, "unit": "MPa"} | columns_of(peak)
            for peak in results.stresses
        ]
    )


def _scans_table(results: RunFigures) -> Table:
    return records_table([{"part": e.part} | columns_of(scan) for e in results.variation for scan in e.scans])


# The tables that list a run's results, by the stem of the file's name.
LIST_TABLES: dict[str, Callable[[RunFigures], Table]] = {
    "measures": _measures_table,
    "contributions": _contributions_table,
    "shim-slopes": _shim_slopes_table,
    "stations": _stations_table,
    "forces": lambda results: _tools_table(results.forces, "N"),
    "openings": lambda results: _tools_table(results.openings, "mm"),
    "stresses": _stresses_table,
    "buckling": lambda results: records_table([columns_of(mode) for mode in results.buckling]),
    "stack-ups": lambda results: records_table(list(_stack_ups(results.measures))),
    "seams": lambda results: records_table(list(_seam_terms(results))),
    "scans": _scans_table,
}


def _shortened(record: Explained) -> Explained:
    tables: dict[str, Any] = share_tables(record.contributions)
    tables = {kind: leading(shares, MOST_SHARES) for kind, shares in tables.items()}
    return replace(record, contributions=replace(record.contributions, **tables))


def _shortened_terms(loss: Loss) -> Loss:
    changes: dict[str, Any] = {term: _shortened(getattr(loss, term)) for term in LABELS}
    if isinstance(loss, GroupAppearance) and loss.flush:
        changes["flush"] = _shortened_terms(loss.flush)
    return replace(loss, **changes)


def document_of(results: RunFigures) -> dict[str, Any]:
    """The contents of results.json."""
    entries = {field.name: getattr(results, field.name) for field in fields(RunFigures)}
    # What a person looks for comes before the long lists.
    first = {key: entries[key] for key in ("name", "samples", "seed", "warnings", "contact")}
    return first | entries


def columns_of(record: Any) -> dict[str, Any]:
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
        write_csv(stage.path(name), *records_table(records))


def records_table(records: Sequence[dict[str, Any]]) -> Table:
    keys = dict.fromkeys(key for record in records for key in record)
    filled = [key for key in keys if any(record.get(key) is not None for record in records)]
    return Table(filled, [[record.get(key) for key in filled] for record in records])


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
            } | (columns_of(band.estimate) if band.estimate else {})


def _seam_terms(results: RunFigures) -> Iterator[dict[str, Any]]:
    for name, group in results.seam_groups.items():
        for aspect, appearance in aspects(group).items():
            for term in LABELS:
                yield {"group": name, "aspect": aspect, "term": term} | columns_of(getattr(appearance, term))


def _write_sensitivity_arrays(results: RunResults, stage: Stage) -> None:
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


def load_sources(results: RunResults) -> set[str]:
    """The names of the sources that are loads, in N."""
    return {name for group in results._groups if isinstance(group.entry, Load) for name in group.names}


def _matrices(results: RunResults, notes: list[str]) -> dict[str, Table]:
    measures, sources = list(results.measures), results.sources
    in_mm = all(measure.unit == "mm" for measure in results.measures.values())
    # A weld's sources are currents, speeds and the like.
    all_in_mm = in_mm and not results.welds and not load_sources(results)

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
