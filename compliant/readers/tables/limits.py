"""How large a table may be."""

from compliant.errors import InputError
from compliant.readers.text import MEGABYTE

FILE_BYTES = 64 * MEGABYTE
UNPACKED_BYTES = 256 * MEGABYTE
FILES = 10_000
ROWS = 1_000_000
COLUMNS = 10_000
CELLS = 10_000_000
ROWS_ABOVE_HEADINGS = 200


def check_size(place: str, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (cells, CELLS, "cells")):
        if count > limit:
            raise InputError(
                f"{place}: there are more than {limit:,} {what}, which is the limit. "
                "Export only what the study needs."
            )
