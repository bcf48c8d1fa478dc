"""A STEP or IGES file as a deck in mm. Each body is a property, numbered from 1."""

import json
import subprocess
import tempfile
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np

from compliant.array_cache import CacheEntry, code_digest
from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.cad.exchange import contents
from compliant.readers.decks.deck import Deck, fold
from compliant.readers.decks.library import allowances, damaged, raise_worker_error, run_worker
from compliant.readers.decks.model import DeckModel
from compliant.readers.decks.sources import DeckFiles, shorten
from compliant.readers.text import read_bytes

CAD_FORMATS = {".step": "STEP", ".stp": "STEP", ".iges": "IGES", ".igs": "IGES"}
_OLDEST_NETGEN = (6, 2, 2608)


def read_cad(sources: DeckFiles, extension: str, element_size: float | None) -> Deck:
    path, format = sources.path, CAD_FORMATS[extension]
    data = read_bytes(path, limits.BYTES)
    versions = _mesher_versions(path, format)
    given = [np.frombuffer(data, np.uint8), np.array([element_size or 0.0]), np.array(versions)]
    points, triangles, notes = CacheEntry(format, given, _code).read_or_compute(
        lambda: _meshed(path, data, format, element_size)
    )
    return _deck(sources, format, points, triangles, notes.item())


def _mesher_versions(path: Path, format: str) -> list[str]:
    try:
        versions = [metadata.version(package) for package in ("netgen-mesher", "netgen-occt")]
    except metadata.PackageNotFoundError:
        versions = []
    if not versions or tuple(int(n) for n in versions[0].split(".")[:3] if n.isdecimal()) < _OLDEST_NETGEN:
        raise InputError(
            f"{path}: {format} files need netgen-mesher. In the checkout, install the extra `cad`: "
            'pip install ".[cad]". Or name a mesh file.'
        )
    return versions


@cache
def _code() -> bytes:
    return code_digest([np.__version__], [Path(__file__).parent])


def _meshed(path: Path, data: bytes, format: str, element_size: float | None) -> list[Array]:
    """The points, the triangles and the notes that the worker saves."""
    try:
        contents(data, format)
    except ValueError as error:
        raise damaged(path, format, str(error)) from None
    memory, seconds = allowances(data)
    with tempfile.TemporaryDirectory() as folder:
        # Netgen goes by the suffix, and knows neither .igs nor capitals.
        source, archive = Path(folder, f"model.{format.lower()}"), Path(folder, "arrays.npz")
        source.write_bytes(data)
        arguments = [source, format, element_size or 0, archive, memory, seconds]
        try:
            arrays = run_worker(["-m", f"{__package__}.worker", *arguments], archive, limits.CAD_SECONDS)
        except (subprocess.SubprocessError, ValueError):
            raise InputError(
                f"{path}: the mesher breaks off or does not come to an end. Try another `element_size`, or "
                "repair the model in CAD and export only the parts that the study needs."
            ) from None
    if "refusal" in arrays:
        raise InputError(f"{path}: {arrays['refusal']}")
    raise_worker_error(arrays, path, format)
    return [arrays["points"], arrays["triangles"], arrays["notes"]]


def _deck(sources: DeckFiles, format: str, points: Array, triangles: Array, text: str) -> Deck:
    notes = json.loads(text)
    bodies = notes["bodies"]
    model = DeckModel(sources, points, [("triangle", triangles)], np.arange(1, len(triangles) + 1))
    for warning in notes["warnings"]:
        sources.warn(warning)
    start, refused_names = 0, dict[str, int]()
    for number, body in enumerate(bodies, 1):
        if "refusal" in body:
            name = f' ("{shorten(body["names"][0])}")' if body["names"] else ""
            place = f"{sources.path}, body {number}{name}" if len(bodies) > 1 else sources.path
            error = InputError(f"{place}: {body['refusal']}")
            if not len(triangles):
                raise error
            model.refuse([number], error)
            refused_names |= dict.fromkeys(map(fold, body["names"]), number)
            continue
        model.properties[number] = members = np.arange(start, start := start + body["elements"])
        model.thickness[members] = body["thickness"]
        for name in body["names"]:
            model.names.add(name, members)
    sizes = sorted({body["element_size"] for body in bodies if "refusal" not in body})
    return replace(model.deck(format), refused_names=refused_names, element_sizes=tuple(sizes))
