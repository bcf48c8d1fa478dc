"""When each part was measured, and the order of the parts that follows from that."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime

from compliant.readers.tables.cells import Row
from compliant.readers.tables.headings import stem
from compliant.readers.tables.readings import Series
from compliant.readers.tables.table import Table

_MEASURING = "(?:measurement|measuring|meas|inspection|build|production|mess|prüf)?"
_DATE = re.compile(f"{_MEASURING}(?:date(?:time)?|timestamp|zeitstempel|datum(?:zeit|uhrzeit)?)")
_TIME = re.compile(f"{_MEASURING}(?:time|zeit|uhrzeit)")
_MOMENT = re.compile(
    r"(\d{1,4})([-./]) ?(\d\d?)[-./] ?(\d{1,4})\.?(?:[ T/_,]+(\d\d?):(\d\d)(?::(\d\d))?[.,\d]* ?([ap]m)?)?",
    re.IGNORECASE,
)


def times_in(table: Table, rows: Sequence[Row], series: Iterable[Series]) -> dict[int, str]:
    """The date and the time of each part, as the table writes them."""
    columns = [
        column
        for pattern in (_DATE, _TIME)
        for column in [n for n, heading in enumerate(table.headings) if pattern.fullmatch(stem(heading))][:1]
    ]
    if not columns:
        return {}
    of_row = {row.number: " ".join(row.cell(column) for column in columns).strip() for row in rows}
    return {
        part: of_row[number]
        for each in series
        for part, number in zip(each.parts, each.rows, strict=True)
        if of_row.get(number)
    }


def time_order(times: Sequence[str]) -> list[int] | None:
    """The parts' numbers from the earliest on; None if a time is missing or unclear.

    Where day and month could be either way round, the way counts in which the table is sorted.
    """
    orders = []
    for day_first in (True, False):
        with suppress(ValueError):
            moments = [_moment(text, day_first) for text in times]
            is_falling = moments[0] > moments[-1] and moments == sorted(moments, reverse=True)
            listed = range(len(moments))[:: -1 if is_falling else 1]
            order = sorted(listed, key=moments.__getitem__)
            if order == list(listed):
                return order
            orders.append(order)
    return orders[0] if orders and orders[0] == orders[-1] else None


def _moment(text: str, day_first: bool) -> datetime:
    if not (match := _MOMENT.match(text)):
        raise ValueError(text)
    first, mark, second, third, hour, minute, seconds, half = match.groups()
    if len(first) == 4:
        year, month, day = first, second, third
    elif day_first or mark == ".":
        year, month, day = third, second, first
    else:
        year, month, day = third, first, second
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)
    return datetime(
        int(year) + 2000 * (len(year) < 4), int(month), int(day), hours, int(minute or 0), int(seconds or 0)
    )
