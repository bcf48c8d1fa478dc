"""Writes a case's tables as TOML. Where they came from a file, only what has changed is written anew."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from difflib import SequenceMatcher
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Array, InlineTable, Table

# At the top of a case, these are written under [headings]. All else is written inline.
_TABLES_BY_NAME = {"materials", "parts", "dimensions", "welding", "seam_groups"}
_INLINE_LISTS = {"measures"}
_ABOVE_HEADING = re.compile(r"^((?:[ \t]*(?:#.*)?\n)++)([ \t]*\[.*)?", re.MULTILINE)
_MARKED_HEADING = re.compile(r"^(.*?) #lines above: (\d+)$", re.MULTILINE)


def toml_text(tables: dict[str, Any], source: str = "") -> str:
    """The tables as TOML, with the comments and the layout of `source`, which held earlier ones."""
    with suppress(TOMLKitError):
        if _reads_as(text := _edited(source, tables), tables):
            return text
    # tomlkit cannot edit every layout. The values must be right, so the comments then move to the top.
    comments = "".join(f"{comment}\n" for comment in _comments(source))
    return comments + toml_text(tables) if source else tomlkit.dumps(tables)


def _edited(source: str, tables: dict[str, Any]) -> str:
    # To tomlkit, the comments above a heading end the table before it. So they are set aside meanwhile, and a
    # mark on the heading's line brings them back.
    above: dict[str, str] = {}

    def marked(heading: re.Match[str]) -> str:
        if not heading[2]:
            return heading[0]
        above[str(heading.start())] = heading[1]
        return f"{heading[2]} #lines above: {heading.start()}"

    document = tomlkit.parse(_ABOVE_HEADING.sub(marked, source))
    _update_table(document, tomllib.loads(source), tables, 0)
    return _MARKED_HEADING.sub(lambda heading: above.pop(heading[2], "") + heading[1], document.as_string())


def _reads_as(text: str, tables: dict[str, Any]) -> bool:
    try:
        return _same(tomllib.loads(text), tables)
    except tomllib.TOMLDecodeError:
        return False


def _same(old: Any, new: Any) -> bool:
    """Equality in which 1 is neither 1.0 nor true."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(item, new[key]) for key, item in old.items())
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return type(old) is type(new) and old == new


def _update_table(table: Any, old: dict[str, Any], new: dict[str, Any], depth: int) -> None:
    """`depth` is 0 for the whole file, 1 for a table of tables such as [parts], and 2 for any other."""
    for key in old.keys() - new.keys():
        del table[key]
    for key, value in new.items():
        if key in old and _same(old[key], value):
            continue
        if not (key in old and _update(table, key, old[key], value, depth)):
            stays_inline = isinstance(table, InlineTable) or not isinstance(
                table.get(key), Table | AoT | None
            )
            table[key] = _item(key, value, 2 if stays_inline else depth)


def _update(holder: Any, key: str | int, old: Any, new: Any, depth: int) -> bool:
    """Change a table or a list where it stands. Returns False if it has to be written anew."""
    item = holder[key]
    if isinstance(old, dict) and isinstance(new, dict):
        # tomlkit adds a key to an inline table without the spaces that people type.
        if isinstance(item, InlineTable) and old.keys() != new.keys():
            return False
        _update_table(item, old, new, 1 if depth == 0 and key in _TABLES_BY_NAME else 2)
        return True
    is_commented = isinstance(item, Array) and isinstance(new, list) and "#" in item.as_string()
    if is_commented or (
        isinstance(item, AoT | Array) and _is_list_of_tables(old) and _is_list_of_tables(new)
    ):
        _update_entries(item, old, new)
        return True
    return False


def _update_entries(listed: Any, old: list[Any], new: list[Any]) -> None:
    keys = ["name", "at", "part"]  # the first that an entry has tells it from the others
    if not any(isinstance(entry, dict) and "name" in entry for entry in old):
        keys.remove("name")  # they may have been given their names since

    def entry(value: Any) -> Any:
        return _table(value) if isinstance(listed, AoT) else _inline(value)

    def names(entries: list[Any]) -> list[str]:
        return [
            repr(
                next((entry[key] for key in keys if key in entry), None) if isinstance(entry, dict) else entry
            )
            for entry in entries
        ]

    runs = SequenceMatcher(None, names(old), names(new), autojunk=False).get_opcodes()
    for _, first, end, new_first, new_end in reversed(runs):
        paired = min(end - first, new_end - new_first)
        for index in reversed(range(first + paired, end)):
            del listed[index]
        for index, value in enumerate(new[new_first:new_end], start=first):
            if index >= first + paired:
                listed.insert(index, entry(value))
            elif not (_same(old[index], value) or _update(listed, index, old[index], value, 2)):
                listed[index] = entry(value)


def _item(key: str, value: Any, depth: int) -> Any:
    if depth == 0 and key not in _INLINE_LISTS and _is_list_of_tables(value):
        entries = tomlkit.aot()
        entries.extend(map(_table, value))
        return entries
    if depth == 0 and key in _TABLES_BY_NAME and value:
        by_name = tomlkit.table(is_super_table=True)
        _update_table(by_name, {}, value, 1)
        return by_name
    return _table(value) if depth < 2 and isinstance(value, dict) else _value(value)


def _table(value: dict[str, Any]) -> Any:
    table = tomlkit.table(is_super_table=False)
    _update_table(table, {}, value, 2)
    return table


def _value(value: Any) -> Any:
    """A value as people type it: a list of tables has one on each line."""
    if _is_list_of_tables(value):
        return tomlkit.array("[\n" + "".join(f"  {inline_text(entry)},\n" for entry in value) + "]")
    return _inline(value)


def _inline(value: Any) -> Any:
    return tomlkit.value(inline_text(value)) if isinstance(value, dict | list) else tomlkit.item(value)


def inline_text(value: Any) -> str:
    """A value as TOML on one line."""
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(key).as_string()} = {inline_text(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }" if value else "{}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline_text, value)) + "]"
    return str(tomlkit.item(value).as_string())


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(entry, dict) for entry in value)


def _comments(source: str) -> Iterator[str]:
    """Each line of the text that may hold a comment, as a comment."""
    for line in (line.strip() for line in source.splitlines() if "#" in line):
        yield line if line.startswith("#") else f"# {line}"
