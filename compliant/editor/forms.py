"""The form of an entry, made from the case's schema; and the values that are typed into it."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from typing import Any, get_args

from pydantic import BaseModel

from compliant.case import dimensions, measures, schema, seams, tools
from compliant.case.data import copied
from compliant.case.json_schema import Schema, table_schema
from compliant.case.toml_writing import inline_text
from compliant.case.validation import validate_once
from compliant.case.values import as_list
from compliant.case.variation import Variation
from compliant.design.placing import Written
from compliant.editor.document import Tables
from compliant.editor.entries import TOOLS, CaseEntry, parts_by_station
from compliant.errors import InputError

_MODELS: dict[str, type[BaseModel]] = {
    "case": schema.CaseFile,
    "material": schema.Material,
    "part": schema.Part,
    "dimension": dimensions.Dimension,
    "seam": seams.Seam,
    "station": schema.Station,
    "locator": tools.Locator,
    "clamp": tools.Clamp,
    "load": tools.Load,
    "weld": tools.Weld,
    "<point>": measures.PointMeasure,
    "<pair>": measures.PairMeasure,
    "<force>": measures.ForceMeasure,
    "<formula>": measures.FormulaMeasure,
}
_VARIATIONS = {
    get_args(model.model_fields["model"].annotation)[0]: model for model in get_args(get_args(Variation)[0])
}
# No form names a file, so the editor reads only those that the case named when it was opened.
_FIXED = {"format", "mesh", "file", "files"}
_SMALL_TABLES = {"stiffness", "datums"}  # that are typed as TOML. Other tables have no field
_FIRST = ("name", "part", "parts", "model", "at", "direction", "diameter", "sigma", "tolerance", "mean")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)


def model_of(entry: CaseEntry) -> type[BaseModel]:
    if entry.kind == "variation":
        return _VARIATIONS.get(str(entry.values.get("model")), _VARIATIONS["springback"])
    return _MODELS[measures.measure_kind(entry.values) if entry.kind == "measure" else entry.kind]


def form_of(entry: CaseEntry, tables: Tables) -> list[dict[str, Any]]:
    """A field for each key. It takes one of its `choices`, or any text, for which `hints` are offered."""
    fields, stations = [], parts_by_station(tables)
    named = {
        key: list(tables[key]) if isinstance(tables.get(key), dict) else []
        for key in ("parts", "materials", "frames")
    }
    choices = {
        **dict.fromkeys(("part", "on"), stations.get(entry.station, named["parts"])),
        "material": named["materials"],
        "frame": named["frames"],
        "station": list(stations),
        "model": list(_VARIATIONS),
    }
    for key, about in _keys(entry).items():
        words = about.get("enum") or about.get("anyOf", [{}])[0].get("enum", [])
        types = as_list(about["type"])
        words = [*(["true", "false"] if "boolean" in types else []), *words]
        is_choice = bool(words) and "array" not in types
        fields.append(
            {
                "key": key,
                "about": about.get("description", "").replace("`", ""),
                "text": _text(entry.values[key], about) if key in entry.values else "",
                "default": entry.name
                if key == "name" and entry.kind in TOOLS
                else _text(about.get("default", ""), about),
                "choices": choices.get(key, words if is_choice else None),
                "hints": [] if is_choice else words,
            }
        )
    return fields


def filled_in(entry: CaseEntry, texts: Mapping[str, str]) -> Written:
    """The entry's values with those of some fields. An empty field removes its key."""
    values, keys = dict(entry.values), _keys(entry)
    for key, text in texts.items():
        if key not in keys:
            raise InputError(f"`{key}` cannot be changed here. Change it in the file itself.")
        if text := text.strip():
            values[key] = typed_value(key, text, keys[key])
        else:
            values.pop(key, None)
    _validate(entry, values)
    return values


def typed_value(key: str, text: str, about: Schema) -> Any:
    """A value as it is typed into a field: as in TOML, but quotes and brackets may be left out."""
    types = as_list(about.get("type", "array"))
    if types == ["string"]:
        return text
    if "boolean" in types and text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text[0] in '[{"':
        return _toml(key, text.replace("−", "-") if text[0] != '"' else text)
    items = about.get("items", {})
    if "string" in as_list(items.get("type") if isinstance(items, dict) else None):
        return [name.strip() for name in text.split(",") if name.strip()]
    words = re.split(r"\s*[,;]\s*|\s+", text := text.replace("−", "-"))
    if not all(map(_NUMBER.fullmatch, words)):
        return text
    if re.search(r"\d,\d", text) and (len(words) != 3 or re.search(r"[\s;]", text)):
        raise InputError(
            f"`{key}`: write decimals with a point, and put a space after a comma between numbers."
        )
    numbers = [int(word) if re.fullmatch(r"[-+]?\d{1,15}", word) else float(word) for word in words]
    return numbers if numbers[1:] else numbers[0]


def _toml(key: str, text: str) -> Any:
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        raise InputError(f"`{key}`: this is not valid TOML. Check its quotes, commas and brackets.") from None
    return value


def _text(value: Any, about: Schema) -> str:
    """A value as its field shows it: without quotes and brackets, if it would be read back the same."""
    written = inline_text(value)
    bare = (
        value
        if isinstance(value, str)
        else ", ".join(map(str, value))
        if isinstance(value, list)
        else written
    )
    try:
        return bare if not bare or as_list(typed_value("", bare, about)) == as_list(value) else written
    except InputError:
        return written


def _keys(entry: CaseEntry) -> dict[str, Schema]:
    """The keys of the entry's form. Unknown ones that it has are among them, so that they can be cleared."""
    known = _properties(model_of(entry))
    keys = {key: about for key, about in known.items() if key not in _FIXED and _has_a_field(key, about)}
    strays = [key for key in entry.values if key not in known and key not in _FIXED]
    keys |= {key: {"type": ["string", "array"], "description": "Not known here. Clear it."} for key in strays}
    first = ("thickness", "material") if entry.kind == "part" else _FIRST  # a part's `name` is its deck's
    return {key: keys[key] for key in (*first, *keys) if key in keys}


@cache
def _properties(model: type[BaseModel]) -> dict[str, Schema]:
    return dict(table_schema(model)["properties"])


def _has_a_field(key: str, about: Schema) -> bool:
    items = about["items"] if isinstance(about.get("items"), dict) else {}
    return key in _SMALL_TABLES or "object" not in [*as_list(about.get("type")), *as_list(items.get("type"))]


def _validate(entry: CaseEntry, values: Written) -> None:
    """Refuse values that are wrong in themselves. Whether they fit the rest of the case, its check tells."""
    alone = copied(values)
    if entry.kind in ("case", "station"):
        alone = {key: value for key, value in alone.items() if key in _keys(entry)}
    if entry.kind in TOOLS:
        listed = {f"{entry.kind}s": [{"name": entry.name} | alone]}
        alone = {"stations": [{"name": entry.station, "parts": ["any"]} | listed]}
    elif entry.kind != "case":
        table, label = entry.address[:2]
        alone = {table: {label: alone} if isinstance(label, str) else [alone]}
    validate_once(schema.CaseFile, {"format": schema.FORMAT} | alone)
