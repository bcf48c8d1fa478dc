"""Turns the objects of a results.json back into the records that they were written from."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass, replace
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from compliant.mesh import Array
from compliant.report.saved import Saved

_WANTED = {str: "text", bool: "true or false", int: "a whole number", float: "a number"}


def fields_of(saved: Saved, record: Any) -> dict[str, Any]:
    """The arguments for a dataclass. What an earlier release did not write has its default, or is empty."""
    return {
        field.name: _value(saved, field.name, _types(record)[field.name])
        for field in fields(record)
        if field.name in saved.entries or (field.default is MISSING and field.default_factory is MISSING)
    }


@cache
def _types(record: type) -> dict[str, Any]:
    return get_type_hints(record)


def _value(saved: Saved, key: str, kind: Any) -> Any:
    value, origin, arguments = saved.entries.get(key), get_origin(kind), get_args(kind)
    if kind is float and key in saved.entries and value is None:  # JSON has no NaN
        return math.nan
    if kind in _WANTED:
        if type(value) is not kind and (kind, type(value)) != (float, int):
            raise saved.fault(key, _WANTED[kind])
        return saved.number(key, -math.inf, math.inf) * 1.0 if kind is float and value == value else value
    if origin is UnionType:
        return None if value is None else _value(saved, key, *(set(arguments) - {NoneType}))
    if kind == Array:
        return np.array(_value(saved, key, tuple[float, ...]))
    if origin is tuple:
        items = saved.list_at(key)
        if arguments[-1] is not ... and len(items) != len(arguments):
            raise saved.fault(key, f"a list of {len(arguments)}")
        if arguments[0] in _WANTED and set(map(type, items)) == {arguments[0]}:  # such as a histogram
            return tuple(items)
        listed = replace(saved, entries={f"{key}[{index}]": item for index, item in enumerate(items)})
        return tuple(_value(listed, place, arguments[0]) for place in listed.entries)
    table = saved.child(key)
    if origin in (dict, Mapping):
        return {name: _value(table, name, arguments[1]) for name in table.entries} if table else {}
    assert is_dataclass(kind) and isinstance(kind, type)
    if table is None:
        raise saved.fault(key, "an object")
    return kind(**fields_of(table, kind))
