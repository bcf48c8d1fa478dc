"""Lists without a row of headings."""

from collections.abc import Callable, Iterable

from compliant.readers.tables import limits
from compliant.readers.tables.cells import Grid, Row, is_missing
from compliant.readers.tables.numbers import DecimalMark, is_number
from compliant.readers.tables.table import Table


def is_entry(row: Row) -> bool:
    """Whether the row has enough numbers for a place, and something besides."""
    return sum(map(is_number, row.cells[:100])) >= 3 and _filled(row) > 3


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells[:100]))


def unheaded_table(
    grids: Iterable[Grid], decimal: DecimalMark | None, names_parts: Callable[[str], bool]
) -> Table | None:
    """The one grid whose entries have only titles above them, with the headings "#1", "#2" and so on."""
    tables = []
    for grid in grids:
        top = grid.rows[: limits.ROWS_ABOVE_HEADINGS + 1]
        # The first wide row need not be a sound entry, which must then be refused and not passed over.
        start = next((at for at, row in enumerate(top) if _filled(row) > 3), None)
        if start is None or not any(map(is_entry, top)):
            continue
        if not any(map(is_number, top[start].cells)):
            if grid.sheet is None:
                return None  # it has headings
            continue
        rows = grid.rows[start:]
        # A weld through more sheets than the first has a longer row.
        width = max(
            len(row.cells) for row in rows if row is rows[0] or names_parts(row.cell(len(row.cells) - 1))
        )
        headings = [f"#{column}" for column in range(1, width + 1)]
        tables.append(Table(grid, Row(rows[0].number, headings), headings, grid.rows[:start], rows, decimal))
        if grid.sheet is None:
            break
    return tables[0] if len(tables) == 1 else None


def weld_layout(table: Table, names_parts: Callable[[str], bool]) -> dict[str, int]:
    """The numbers of a weld list's columns, if it holds parts, x, y and z, and at most a name before them."""
    rows = [row for row in table.below if is_entry(row)][:1000]
    cells = {
        column + 1: filled
        for column in range(len(table.headings))
        if (filled := [cell for row in rows if not is_missing(cell := row.cell(column))])
    }

    def mostly(test: Callable[[str], bool]) -> list[int]:
        return [
            column
            for column, column_cells in cells.items()
            if 2 * sum(map(test, column_cells)) > len(column_cells)
        ]

    first = min(cells, default=0)
    # Numbers of welds may equal those of properties, and 1, 2, 3 in a row are no coordinates.
    numbers = [int(cell) for cell in cells.get(first, ()) if cell.isdecimal() and len(cell) < 16]
    counts = len(rows) > 1 and bool(numbers) and numbers == list(range(numbers[0], numbers[0] + len(rows)))
    parts = [column for column in mostly(names_parts) if not (counts and column == first and numbers[0] == 1)]
    numeric = [column for column in mostly(is_number) if column not in parts]
    if len(numeric) == 4 and numeric[0] == first and (counts or numeric[1] > first + 1):
        del numeric[0]
    others = [column for column in cells if column not in parts + numeric]
    is_plain = len(numeric) == 3 and numeric[2] - numeric[0] == 2 and 0 < len(parts) <= 4
    if not is_plain or others not in ([], [first]):
        return {}
    keys = ["parts"] if len(parts) == 1 else [f"part{number + 1}" for number in range(len(parts))]
    named = {"name": first} if others else {}
    return named | dict(zip([*keys, *"xyz"], parts + numeric, strict=True))
