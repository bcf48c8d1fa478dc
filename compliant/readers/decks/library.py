"""VTK, PLY and other mesh files, through meshio and pyvista."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from compliant.errors import InputError
from compliant.mesh import Array
from compliant.readers.decks import limits
from compliant.readers.decks.cell_lists import CellList, CellLists
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.model import NOTHING, grouped
from compliant.readers.decks.sources import DeckFiles, shorten
from compliant.readers.text import MEGABYTE, read_bytes, read_text

# By extension: the name for people, and the library's name.
FORMATS = {
    ".vtk": ("VTK", "vtk"),
    ".vtu": ("VTU", "vtu"),
    ".vtp": ("VTP", "vtp"),
    ".vts": ("VTS", "vts"),
    ".obj": ("OBJ", "obj"),  # only as a scan
    ".ply": ("PLY", "ply"),
    ".off": ("OFF", "off"),
    ".mesh": ("Medit", "medit"),
    ".meshb": ("Medit", "medit"),
    ".vol": ("Netgen", "netgen"),
    ".xdmf": ("XDMF", "xdmf"),
    ".xmf": ("XDMF", "xdmf"),
    ".med": ("MED", "med"),
    ".e": ("Exodus", "exodus"),
    ".exo": ("Exodus", "exodus"),
}
_XML = {"vtu", "vtp", "vts", "xdmf"}
_FOR_GRAPHICS = {"ply", "off"}
_TEXT = {"vtk", "obj", "ply", "off"}


def read_with_library(sources: DeckFiles, extension: str) -> Deck:
    title, format = FORMATS[extension]
    arrays = load_arrays(sources.path, title, format)
    try:
        return deck_of(arrays, sources, title, merge=format in _FOR_GRAPHICS)
    except (ValueError, LookupError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise damaged(sources.path, title, "its arrays do not fit together") from None


def deck_of(arrays: Mapping[str, Array], sources: DeckFiles, title: str, merge: bool = False) -> Deck:
    """The deck in the arrays that `library_worker` makes of a mesh."""
    return _cell_lists(arrays).model(sources, merge=merge).deck(title)


def damaged(path: Path, title: str, reason: str) -> InputError:
    return InputError(
        f"{path}: the file cannot be read as {title} ({shorten(reason, 160)}). It may be damaged or "
        "cut short; export it again, or in another format."
    )


def load_arrays(path: Path, title: str, format: str, as_scan: bool = False) -> dict[str, Array]:
    """Read a mesh file in a child process, and return the arrays that `library_worker` saves."""
    data = read_bytes(path, limits.BYTES)
    if format in _XML:
        _refuse_entities(path)
    with tempfile.TemporaryDirectory() as folder:
        source, archive = path.absolute(), Path(folder, "arrays.npz")
        if format in _TEXT and (plain := _plain_text(path, data)) is not None:
            source = Path(folder, "mesh")
            source.write_bytes(data := plain)
        if format == "ply" and b"end_header" not in data:
            raise damaged(path, title, "it has no end_header")
        worker = Path(__file__).with_name("library_worker.py")
        memory, seconds = allowances(data)
        try:
            arguments = [worker, source, format, archive, memory, "scan" if as_scan else "mesh"]
            arrays = run_worker(arguments, archive, seconds)
        except subprocess.TimeoutExpired:
            raise damaged(path, title, "the reader does not come to an end") from None
        except (subprocess.CalledProcessError, ValueError):
            raise damaged(path, title, "the reader breaks off") from None
    raise_worker_error(arrays, path, title)
    return arrays


def allowances(data: bytes) -> tuple[int, float]:
    """The bytes of memory and the seconds that a library may take to read this file."""
    megabytes = len(data) // MEGABYTE
    return (limits.LIBRARY_MEGABYTES + 40 * megabytes) * MEGABYTE, limits.LIBRARY_SECONDS + 5 * megabytes


def run_worker(arguments: Sequence[object], archive: Path, seconds: float) -> dict[str, Array]:
    """Run Python in a silent child process, and return the arrays that it saves in `archive`."""
    # The child imports this copy of the package, even if it is not the installed one.
    folders = [os.environ.get("PYTHONPATH"), str(Path(__file__).parents[3])]
    subprocess.run(
        [sys.executable, "-P", *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, folders))},
        timeout=seconds,
        check=True,
    )
    with np.load(archive) as saved:
        return dict(saved)


def raise_worker_error(arrays: Mapping[str, Array], path: Path, title: str) -> None:
    if "missing" in arrays:
        raise InputError(f"{path}: {title} files need the package {arrays['missing']}. Install it with pip.")
    if "error" in arrays:
        raise damaged(path, title, str(arrays["error"]))


def _plain_text(path: Path, data: bytes) -> bytes | None:
    """A text file in the encoding and line ends that the libraries expect; None for a binary one."""
    if re.search(rb"(?im)^(?:BINARY|format binary)", data[:400]):
        return None
    return read_text(path, limits.BYTES).strip().encode() + b"\n"


def _refuse_entities(path: Path) -> None:
    """Refuse an XML file that declares entities.

    Entities are declared before the first element, and what follows it need not be XML in a VTK file.
    """
    from defusedxml import DefusedXmlException, ElementTree

    with path.open("rb") as file, suppress(ElementTree.ParseError, LookupError):
        try:
            next(ElementTree.iterparse(file, events=("start",)), None)
        except DefusedXmlException:
            raise InputError(
                f"{path}: the file declares XML entities, which are refused. Export it again without them."
            ) from None
        except ValueError:
            raise InputError(
                f"{path}: the encoding of this XML is not supported. Save it as UTF-8."
            ) from None


def _cell_lists(arrays: Mapping[str, Array]) -> CellLists:
    points = arrays["points"].astype(float)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))) if len(points) else np.zeros((0, 3))
    cells, tags, count = CellLists(points, []), [NOTHING], 0
    for block in range(sum(key.startswith("kind_") for key in arrays)):
        nodes = arrays[f"nodes_{block}"].astype(np.int64)
        ids = np.arange(count, count := count + len(nodes)) + 1
        thickness = arrays.get(f"thickness_{block}", np.full(len(nodes), np.nan)).reshape(len(nodes))
        cells.lists.append(CellList(str(arrays[f"kind_{block}"]), nodes, ids, thickness))
        tags.append(arrays.get(f"tag_{block}", np.zeros(len(nodes))).astype(np.int64).reshape(len(nodes)))
    if "point_thickness" in arrays:
        cells.point_thickness = arrays["point_thickness"].astype(float).reshape(len(points))
    cells.properties = grouped(np.concatenate(tags))
    cells.names = [(str(name), arrays[f"members_{i}"]) for i, name in enumerate(arrays.get("names", ()))]
    return cells
