"""Measured parts, from whichever format and layout a file has."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from compliant.errors import InputError
from compliant.readers.tables import by_part, by_reading, dfq, qif
from compliant.readers.tables.cells import Row, shown
from compliant.readers.tables.headings import Columns
from compliant.readers.tables.numbers import DecimalMark, is_number
from compliant.readers.tables.pooling import centre_on_means, pooled
from compliant.readers.tables.readings import (
    FileContents,
    Measurements,
    Reader,
    Request,
    Values,
    Vector,
    assemble,
)
from compliant.readers.tables.search import Fit, Rating, find_table, loaded
from compliant.readers.tables.table import NoMatchError, Table


def read_measurements(
    path: Path | Sequence[Path],
    names: Sequence[str] | None = None,
    *,
    sheet: str | None = None,
    columns: Columns | None = None,
    where: Mapping[str, str] | None = None,
    decimal: DecimalMark | None = None,
    values: Values | None = None,
    nominals: Mapping[str, float] | None = None,
    directions: Mapping[str, Vector] | None = None,
    encoding: str | None = None,
    forces: Collection[str] = (),
    dated: bool = False,
) -> Measurements:
    """The deviations of measured parts at `names`, or else at all the points that the files have.

    `columns` maps keys and points' names to those of the file, and `where` keeps the rows whose cells match.
    `values` says whether the numbers are deviations or actual values; `nominals` are in mm.
    `directions` are the case's unit vectors, which choose among a point's readings along several axes.
    `forces` are names whose readings are not judged as lengths. `dated` asks for the parts' times.
    """
    paths = [path] if isinstance(path, Path) else dfq.one_of_each_pair(path)
    place = paths[0].name
    if values not in (None, "deviation", "actual"):
        raise InputError(f'{place}: values is {shown(str(values))}. Write "deviation" or "actual".')
    if names is not None and not names:
        raise InputError(f"{place}: no points are asked for. Name at least one.")
    request = Request(
        place,
        names,
        columns or {},
        where or {},
        decimal,
        values,
        nominals or {},
        directions or {},
        encoding,
        forces,
        dated=dated,
    )
    results, warnings, misses = [], list[str](), []
    for file in paths:
        with loaded(file, encoding, request.words) as (content, doubts):
            file_request = replace(request, place=file.name)
            readers = _readers(file, content, sheet, file_request)
            file_request = replace(file_request, partial=len(paths) * len(readers) > 1)
            for read in readers:
                try:
                    contents = read(file_request)
                except NoMatchError as miss:
                    misses.append(NoMatchError(" ".join([str(miss), *doubts])))
                    continue
                contents.warnings += doubts
                if contents.series or not file_request.partial:
                    results.append((contents, file_request))
                else:
                    warnings.append(f"{file.name}: results that have none of the points are left out.")
    if misses and not results:
        raise misses[0]
    centre_on_means([contents for contents, _ in results])
    return pooled([(contents, assemble(contents, asked)) for contents, asked in results], request, warnings)


def _readers(path: Path, content: bytes | str, sheet: str | None, request: Request) -> list[Reader]:
    if isinstance(content, str) and content.lstrip().startswith("<"):
        _refuse_options(path.name, "QIF", sheet=sheet, where=request.where)
        return [partial(qif.read, content)]
    if isinstance(content, str) and dfq.is_dfq(path, content):
        _refuse_options(path.name, "Q-DAS", sheet=sheet)
        return dfq.readers(path, content, request)
    return [partial(_read_table, content, sheet)]


def _refuse_options(place: str, kind: str, **options: object) -> None:
    for name, value in options.items():
        if value:
            raise InputError(f"{place}: `{name}` has no meaning for a {kind} file. Remove it.")


def _refuse_unheaded(table: Table, request: Request) -> None:
    """Refuse a table whose row of headings holds readings.

    With columns by number any row fits as the headings, and the first part would be lost as such.
    """
    numbered = [table.column(column) for column in request.columns.values() if isinstance(column, int)]
    if any(is_number(table.headings[column]) for column in numbered):
        raise InputError(
            f"{table.place()}: this row holds numbers. Put a row of headings above the readings."
        )


def _read_table(content: bytes | str, sheet: str | None, request: Request) -> FileContents:
    keys = by_reading.keys_of(request)[0]
    told = bool(keys.mapped.keys() - {"serial", "unit"})

    def layout(headings: list[str], below: Sequence[Row]) -> tuple[Rating, bool]:
        """The better rating, and whether it is that of one row for each reading."""
        long = by_reading.rate(keys, headings)
        wide = Rating(Fit.PARTIAL, 0) if told else by_part.rate(request, headings, below)
        if told or (long.fit and wide.fit != Fit.CERTAIN):
            return long, True
        # With a column of points, the other headings are not points, whatever else they are.
        if wide.fit != Fit.CERTAIN and by_reading.names_points(headings):
            return max(long, wide), True
        return wide, False

    table = find_table(content, request.place, lambda *row: layout(*row)[0], sheet, request.decimal)
    if any(isinstance(heading, int) for heading in request.columns.values()):
        _refuse_unheaded(table, request)
    is_long = layout(table.headings, table.below[:1])[1]
    return by_reading.read(table, request) if is_long else by_part.read(table, request)
