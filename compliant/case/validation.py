"""From a case's or a weld plan's data to validated tables, with each fault in the user's own terms."""

import math
from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from compliant.case.places import raw_place
from compliant.case.schema import FORMAT
from compliant.errors import Faults, InputError, nearest_word, suggestion

Path = tuple[Any, ...]
File = TypeVar("File", bound=BaseModel)
Root = type[BaseModel]

# A list that names none of its entries is numbered from 1, after these letters.
NAME_PREFIXES = {"locators": "L", "clamps": "C", "loads": "F", "welds": "W", "seam_welds": "S", "points": "P"}

_MOST_FAULTS = 100
_WANTED = {
    "float_type": "a number, without quotes or units",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "tuple_type": "a list in [ ]",
    "dict_type": "a table",
    "model_type": "a table",
    "model_attributes_type": "a table",
}
_BOUNDS = {
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than": "below {lt:g}",
    "less_than_equal": "at most {le:g}",
    "string_too_short": "at least {min_length} character",
    "string_too_long": "at most {max_length} characters",
}
# Words for the same thing that no likeness of spelling would find.
_SYNONYMS = {
    "e": "youngs_modulus",
    "nu": "poisson_ratio",
    "rho": "density",
    "std": "sigma",
    "position": "at",
    "location": "at",
    "file": "mesh",
    "gauge": "thickness",
}


def validate(root: type[File], data: dict[str, Any], faults: Faults) -> File:
    """Note each fault and take it out of `data`, so that the rest of the case can still be checked."""
    _check_format(data)
    _name_the_nameless(data)
    mended: list[Any] = []  # tables that have lost a faulty key; that they now lack it is no news
    while len(faults.messages) < _MOST_FAULTS:
        try:
            return root.model_validate(data)
        except ValidationError as invalid:
            error = _foremost(invalid)
        path = _path(data, error)
        if not any(_at(data, path) is table for table in mended):
            faults.add(_message(root, data, path, error), _spoils(data, path))
        mended.append(_take_out(root, data, path, error))
    raise InputError(
        f"{faults.messages[0]}\nThere are over {_MOST_FAULTS} faults. Mend this kind of fault first."
    )


def validate_once(root: type[File], data: dict[str, Any]) -> File:
    """The tables, or an InputError for the first fault."""
    _check_format(data)
    try:
        return root.model_validate(data)
    except ValidationError as invalid:
        error = _foremost(invalid)
        raise InputError(_message(root, data, _path(data, error), error)) from None


def _foremost(invalid: ValidationError) -> Any:
    """The validation error to report first. A misspelt key also shows as a missing one, so it goes first."""
    return min(invalid.errors(include_url=False), key=lambda error: error["type"] != "extra_forbidden")


def _check_format(data: dict[str, Any]) -> None:
    if "format" not in data:
        raise InputError(f"the key `format` is missing. Put format = {FORMAT} on the first line.")
    if type(data["format"]) is not int:
        raise InputError(f"format = {data['format']!r} is no whole number. Write format = {FORMAT}.")
    if data["format"] != FORMAT:
        raise InputError(
            f"format = {data['format']!r} is not known. This version reads format = {FORMAT}; a higher "
            "number needs a newer version of compliant."
        )


def _name_the_nameless(data: dict[str, Any]) -> None:
    for table in ("stations", "variation"):
        for holder in data[table] if isinstance(data.get(table), list) else []:
            for key, prefix in NAME_PREFIXES.items() if isinstance(holder, dict) else []:
                entries = holder[key] if isinstance(holder.get(key), list) else []
                if all(isinstance(entry, dict) and "name" not in entry for entry in entries):
                    for number, entry in enumerate(entries, start=1):
                        if not any(nearest_word(word, ["name"]) for word in entry):
                            entry["name"] = f"{prefix}{number}"


def _path(data: Any, error: Any) -> Path:
    """The keys that lead to the faulty value or table, without the labels that pydantic adds for unions."""
    path: list[Any] = []
    for depth, key in enumerate(error["loc"]):
        if isinstance(data, list):
            present = isinstance(key, int) and key < len(data)
        else:
            present = isinstance(data, dict) and key in data and (depth, error["loc"][0]) != (2, "variation")
        if present:
            path.append(key)
            data = data[key]
    return tuple(path)


def _at(data: Any, path: Path) -> Any:
    for key in path:
        data = data[key]
    return data


def _message(root: Root, data: Any, path: Path, error: Any) -> str:
    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    shown = f'"{given[:60]}"' if isinstance(given, str) else str(given)[:60]
    if kind == "extra_forbidden":
        path, key = path[:-1], path[-1]
        meant = _meant(root, data, path, key)
        if len(path) and key in root.model_fields and not meant:
            cure = "It belongs at the top of the file, above the first [table]."
        else:
            cure = suggestion(meant or key, _keys(root, data, path))
        text = f'the key "{key[:200]}" is not known here. {cure}'
    elif kind == "missing" and isinstance(error["loc"][-1], str):
        text = f"the key `{error['loc'][-1]}` is missing. Add it."
    elif kind == "union_tag_not_found":
        text = 'the key `model` is missing. Add it, such as model = "points".'
    elif kind in ("literal_error", "union_tag_invalid"):
        choices = (context.get("expected") or context["expected_tags"]).replace(" or ", ", ").split(", ")
        word = str(context.get("tag", given))[:60]
        text = f'"{word}" is not known. {suggestion(word, [choice.strip(chr(39)) for choice in choices])}'
    elif kind == "value_error":
        text = str(context["error"])
    elif path[-1:] == ("tolerance",) and isinstance(given, list):
        text = (
            "this is one number, meant as ±. For an uneven band give a measure `lsl` and `usl`, "
            "and a dimension `lower` and `upper`."
        )
    elif kind in _WANTED:
        text = f"{shown} cannot be used. Give {_WANTED[kind]}."
    elif kind in _BOUNDS and given != given:
        text = f"{shown} cannot be used. Give a finite number."
    elif kind in _BOUNDS:
        text = f"{shown} is not possible. Give {_BOUNDS[kind].format(**context)}."
    elif kind in ("too_short", "too_long"):
        bound = f"least {context['min_length']}" if kind == "too_short" else f"most {context['max_length']:,}"
        text = f"the list has {len(given):,} entries. Give at {bound}."
    else:
        text = f"{error['msg']}. Correct the value."
    return f"{raw_place(data, path)}: {text}" if path else text


def _keys(root: Root, data: Any, path: Path) -> list[str]:
    """The keys that the table at `path` may hold."""
    models: list[type[BaseModel]] = [root]
    for depth, key in enumerate(path):
        data = data[key]
        is_entry = depth == 1 and path[0] != "optimize"  # a name or a number, not a key
        if is_entry or path[:depth:2] == ("welding", "parameters"):
            models.sort(key=lambda model: -_likeness(model, data))
        elif isinstance(key, str):
            models = list(_models(models[0].model_fields[key].annotation))
    return [key for key in models[0].model_fields if key != "origin"]


def _likeness(model: type[BaseModel], entry: dict[str, Any]) -> float:
    """How well the entry fits this one of the kinds that its list may hold."""
    fields = model.model_fields
    if "model" in fields and entry.get("model") in get_args(fields["model"].annotation):
        return math.inf
    return len(fields.keys() & entry.keys()) - len(fields) / 100


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _meant(root: Root, data: Any, path: Path, key: str) -> str | None:
    keys = _keys(root, data, path)
    return _SYNONYMS[key.lower()] if _SYNONYMS.get(key.lower()) in keys else nearest_word(key, keys)


def _spoils(data: Any, path: Path) -> tuple[str, str] | None:
    if len(path) < 2 or not isinstance(data[path[0]], dict | list):
        return (str(path[0]), "*") if path else None
    entry = data[path[0]][path[1]]
    name = entry.get("name", "*") if isinstance(path[1], int) and isinstance(entry, dict) else path[1]
    return path[0], str(name)


def _take_out(root: Root, data: Any, path: Path, error: Any) -> Any:
    """Rename a misspelt key, or remove the smallest thing with the fault. Returns what held that."""
    if not path:  # two keys at the top that exclude each other
        raise InputError(str(error["ctx"]["error"]))
    while isinstance(path[-1], int) and not isinstance(_at(data, path), dict):
        path = path[:-1]
    holder = _at(data, path[:-1])
    meant = _meant(root, data, path[:-1], path[-1]) if error["type"] == "extra_forbidden" else None
    value = holder.pop(path[-1])
    if meant and meant not in holder:
        holder[meant] = value
    return holder
