"""The package names things by their nouns, and no name in the pipeline means two classes."""

import ast
from collections import defaultdict
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "compliant"
VAGUE = {"own", "found"}
PIPELINE = (
    "case",
    "model",
    "sources",
    "response",
    "results",
    "assembly",
    "sampling",
    "fem",
    "quality",
    "variation",
    "welding",
    "weld_database",
    "design",
)


def nodes_under(folder):
    """Each syntax node of the modules under a folder, with its module's path in the package."""
    paths = sorted(folder.rglob("*.py"))
    assert paths, f"{folder} holds no modules"
    for path in paths:
        for node in ast.walk(ast.parse(path.read_bytes())):
            yield path.relative_to(PACKAGE), node


def vague_names(node):
    """The vague identifiers that a node itself holds, whatever their case and outer underscores."""
    names = (getattr(node, field, None) for field in ("id", "arg", "attr", "name", "asname", "rest"))
    return [name for name in names if isinstance(name, str) and name.strip("_").lower() in VAGUE]


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("[1 for own in welds]", ["own"]),
        ("def read(found): ...", ["found"]),
        ("read(own=1)", ["own"]),
        ("self._found = {}", ["_found"]),
        ("class Found: ...", ["Found"]),
        ("import math as own", ["own"]),
        ("owner = own_units('not found')  # its own", []),
    ],
)
def test_vague_names_are_seen_in_identifiers_and_not_in_text(code, names):
    assert [name for node in ast.walk(ast.parse(code)) for name in vague_names(node)] == names


def test_no_identifier_is_own_or_found():
    uses = [
        f"{path}:{node.lineno}: {name}" for path, node in nodes_under(PACKAGE) for name in vague_names(node)
    ]
    assert not uses, "Name these by the noun that they stand for:\n" + "\n".join(uses)


def test_no_two_classes_of_the_pipeline_have_one_name():
    places = defaultdict(list)
    for package in PIPELINE:
        for path, node in nodes_under(PACKAGE / package):
            if isinstance(node, ast.ClassDef):
                places[node.name].append(f"{path}:{node.lineno}")
    assert {name: where for name, where in places.items() if len(where) > 1} == {}
