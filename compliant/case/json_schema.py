"""The JSON Schema of a case file as it is typed, short forms included.

Pydantic's own schema gives the values after validation, in a later draft than Taplo reads. This one is of
draft 7, and has no references, beside which that draft would ignore a description.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from compliant.case.schema import CaseFile
from compliant.case.tools import Clamp, Load, Locator, Weld
from compliant.case.values import TableFile, as_list
from compliant.case.variation import SourcePoint
from compliant.case.welding import SeamWeld

Schema = dict[str, Any]

_TYPES = {str: "string", float: "number", int: "integer", bool: "boolean"}
_LIMITS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
_LENGTHS = {"string": "Length", "array": "Items", "object": "Properties"}
_AXES = ["x", "y", "z", "-x", "-y", "-z"]
_NUMBERED = (Locator, Clamp, Load, Weld, SeamWeld, SourcePoint)  # their names may be left out
_FROM_FILES = {("CaseFile", "measures"), ("Station", "locators"), ("Station", "clamps"), ("Station", "welds")}


def case_schema() -> Schema:
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "A case file of compliant"}
    return head | table_schema(CaseFile)


def typed_keys(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """The keys that a user may type in a table. `origin` is set by the program."""
    return {key: field for key, field in model.model_fields.items() if key != "origin"}


def is_required(model: type[BaseModel], key: str) -> bool:
    return model.model_fields[key].is_required() and not (key == "name" and issubclass(model, _NUMBERED))


def takes_files(model: type[BaseModel], key: str) -> bool:
    """Whether table files may stand in for the list under this key."""
    return (model.__name__, key) in _FROM_FILES


def table_schema(model: type[BaseModel]) -> Schema:
    keys: dict[str, Schema] = {}
    required = []
    for key, field in typed_keys(model).items():
        schema = _value(field.annotation, field.metadata)
        keys[key] = _or_files(schema) if takes_files(model, key) else schema
        keys[key]["description"] = field.description
        if isinstance(field.default, str | int | float):
            keys[key]["default"] = field.default
        if is_required(model, key):
            required.append(key)
    table = {"type": "object", "properties": keys, "additionalProperties": False}
    return table | ({"required": required} if required else {})


def _value(annotation: Any, notes: Sequence[Any] = ()) -> Schema:
    """The schema of a value of this type.

    `notes` are the metadata of an Annotated type: bounds and validators.
    """
    if get_origin(annotation) is Annotated:
        bare, *metadata = get_args(annotation)
        return _value(bare, [*metadata, *notes])
    if get_origin(annotation) in (Union, UnionType) and len(kinds := _kinds(annotation)) == 1:
        return _value(kinds[0], notes)
    schema = _bare(annotation)
    notes = [item for note in notes for item in (note.metadata if isinstance(note, FieldInfo) else [note])]
    for note in notes:
        schema |= _bounds(note, schema)
    for note in notes:
        if isinstance(note, BeforeValidator):
            schema = _SHORT_FORMS[note.func.__name__](schema)
    return schema


def _kinds(union: Any) -> list[Any]:
    """The types of a union without None. TOML has no null: a key is left out instead."""
    return [kind for kind in get_args(union) if kind is not NoneType]


def _bare(annotation: Any) -> Schema:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return _any_of([_value(kind) for kind in _kinds(annotation)])
    if origin is Literal:
        return {"type": _TYPES[type(arguments[0])], "enum": list(arguments)}
    if origin is dict:
        return {"type": "object", "additionalProperties": _value(arguments[1])}
    if origin is tuple and arguments[-1] is ...:
        return {"type": "array", "items": _value(arguments[0])}
    if origin is tuple:
        items = [_value(argument) for argument in arguments]
        alike = all(item == items[0] for item in items)
        return {"type": "array", "items": items[0] if alike else items} | dict.fromkeys(
            ("minItems", "maxItems"), len(items)
        )
    return {"type": _TYPES[annotation]} if annotation in _TYPES else table_schema(annotation)


def _bounds(note: Any, schema: Schema) -> Schema:
    bounds: Schema = {}
    for name, keyword in _LIMITS.items():
        if (limit := getattr(note, name, None)) is not None:
            bounds[keyword] = limit
    for end in ("min", "max"):
        if (length := getattr(note, f"{end}_length", None)) is not None:
            bounds[end + _LENGTHS[schema["type"]]] = length
    if getattr(note, "coerce_numbers_to_str", False):
        bounds["type"] = ["string", "number"]
    return bounds


def _any_of(forms: list[Schema]) -> Schema:
    """The schema that accepts any of these forms.

    Forms of different types are merged, so that an editor marks a fault and not all around it.
    """
    tables = [form for form in forms if form["type"] == "object"]
    if len(tables) > 1:
        kinds = [kind for table in tables for kind in table.get("anyOf", [table]) if kind]
        forms = [_one_kind_of(kinds), *(form for form in forms if form not in tables)]
    types = [kind for form in forms for kind in as_list(form["type"])]
    keywords = {key: value for form in forms for key, value in form.items()}
    return keywords | {"type": types if len(types) > 1 else types[0]}


def _one_kind_of(tables: list[Schema]) -> Schema:
    """The schema of a table that may be of any of these kinds.

    A table is held to the kind that its `model` names, or whose own keys it has; else to the first. Taplo
    takes its help from `anyOf` alone, but there a fault would only be "matches none". So that one always
    passes, and `allOf` does the checking.
    """
    if all("model" in table["properties"] for table in tables):
        models = [table["properties"]["model"]["enum"][0] for table in tables]
        signs: list[Schema] = [
            {"properties": {"model": {"const": model}}, "required": ["model"]} for model in models
        ]
        otherwise: Schema = {"properties": {"model": {"enum": models}}, "required": ["model"]}
    else:
        uses = Counter(key for table in tables for key in table["properties"])
        signs = [
            {"anyOf": [{"required": [key]} for key in table["properties"] if uses[key] == 1]}
            for table in tables
        ]
        otherwise = tables[0]
    rules = [*zip(signs, tables, strict=True), ({"not": {"anyOf": signs}}, otherwise)]
    checks = [{"if": {"type": "object"} | sign, "then": table} for sign, table in rules]
    return {"type": "object", "anyOf": [*tables, {}], "allOf": checks}


def _or_files(listed: Schema) -> Schema:
    """The schema of a list, with a table file allowed in place of it or of any of its entries."""
    files = [table_schema(TableFile), {"type": "string", "minLength": 1}]
    return _any_of([listed | {"items": _any_of([listed["items"], *files])}, *files])


def _words(words: Iterable[str], pattern: str = "") -> Schema:
    """The schema of a choice of `words`, which an editor offers.

    Capitals and spaces around them pass, as does what matches `pattern`.
    """
    pattern = pattern or "|".join(words)
    any_case = re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", pattern)
    return {"anyOf": [{"enum": list(words)}, {"pattern": rf"^\s*({any_case})\s*$"}]}


def _axes_or_vector(words: list[str], pattern: str) -> Schema:
    """The schema of a direction, as a word or a vector.

    A pattern binds only text, and `items` only a list.
    """
    return _bare(tuple[float, float, float]) | _words(words, pattern) | {"type": ["string", "array"]}


# What each of the models' BeforeValidators lets pass, given the schema of what it returns.
_SHORT_FORMS: dict[str, Callable[[Schema], Schema]] = {
    "lower_case": lambda schema: {"type": "string"} | _words(schema["enum"]),
    "as_list": lambda schema: _any_of([schema, schema["items"]]),
    "_contact": lambda _: {"type": ["boolean", "string"], **_words(["new"])},
    "_three": lambda schema: schema,
    "_heading_or_number": lambda schema: schema | {"minimum": 1},
    "_direction": lambda _: _axes_or_vector(
        [*_AXES, "xy", "xz", "yz", "xyz", "normal"],
        r"\+?(-?(x|y|z)|x(yz?|zy?)|y(xz?|zx?)|z(xy?|yx?)|normal)",
    ),
    "_one_way": lambda _: _axes_or_vector(_AXES, r"\+?-?(x|y|z)"),
    "_face": lambda _: _axes_or_vector([*_AXES, "middle"], r"\+?-?(x|y|z)|middle"),
    "_file_alone": lambda schema: _any_of([schema, schema["properties"]["file"]]),
    "_number_alone": lambda schema: _any_of([schema, schema["properties"]["nominal"]]),
    "_one_pair_alone": lambda schema: {"anyOf": [schema, schema["items"]]},
}
