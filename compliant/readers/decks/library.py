"""Gmsh, VTK, OBJ, PLY and other mesh files, through meshio and pyvista."""

import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from compliant.errors import InputError
from compliant.mesh import SHELLS, Array
from compliant.readers.decks import limits
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.model import NOTHING, Model, grouped, merged_points
from compliant.readers.decks.sentences import UNUSED
from compliant.readers.decks.shapes import CORNERS, LEFT_OUT
from compliant.readers.decks.sources import Sources, shorten
from compliant.readers.text import MEGABYTE, read_bytes, read_text

# By extension: the name for people, and the library's name.
FORMATS = {
    ".msh": ("Gmsh", "gmsh"),
    ".vtk": ("VTK", "vtk"),
    ".vtu": ("VTU", "vtu"),
    ".vtp": ("VTP", "vtp"),
    ".vts": ("VTS", "vts"),
    ".obj": ("OBJ", "obj"),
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
_FOR_GRAPHICS = {"obj", "ply", "off"}  # these repeat a node wherever its normal or colour changes
_TEXT = {"gmsh", "vtk", "obj", "ply", "off"}
_CLOSING = {"gmsh": b"$EndElements", "ply": b"end_header"}

_KIND = re.compile(r"(triangle|quad|tetra|pyramid|wedge|hexahedron)(6|8|9|10|13|14|15|18|20|27)?")
_SKINS = "surface cells that only cover the solids are left out: {}. Give them a thickness to keep them."
_TWICE = "cells that the file lists more than once are read once: {}."


def read_with_library(sources: Sources, extension: str) -> Deck:
    title, format = FORMATS[extension]
    arrays = load_arrays(sources.path, title, format)
    try:
        return _model(sources, arrays, format).deck(title)
    except (ValueError, LookupError, TypeError) as error:
        if isinstance(error, InputError):
            raise
        raise _damaged(sources.path, title, "its arrays do not fit together") from None


def _damaged(path: Path, title: str, reason: str) -> InputError:
    return InputError(
        f"{path}: the file cannot be read as {title} ({shorten(reason, 160)}). It may be damaged or "
        "cut short; export it again, or in another format."
    )


def load_arrays(path: Path, title: str, format: str, as_scan: bool = False) -> dict[str, Array]:
    """As `library_worker` saves them."""
    data = read_bytes(path, limits.BYTES)
    megabytes = len(data) // MEGABYTE
    if format in _XML:
        _refuse_entities(path)
    with tempfile.TemporaryDirectory() as folder:
        source, archive = path.absolute(), Path(folder, "arrays.npz")
        if format in _TEXT and (plain := _plain_text(path, data)) is not None:
            source = Path(folder, "mesh")
            source.write_bytes(data := plain)
        if _CLOSING.get(format, b"") not in data:
            raise _damaged(path, title, f"it has no {_CLOSING[format].decode()}")
        worker = Path(__file__).with_name("library_worker.py")
        memory = (limits.LIBRARY_MEGABYTES + 40 * megabytes) * MEGABYTE
        try:
            subprocess.run(
                [
                    sys.executable,
                    "-P",
                    worker,
                    source,
                    format,
                    archive,
                    str(memory),
                    "scan" if as_scan else "mesh",
                ],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                timeout=limits.LIBRARY_SECONDS + 5 * megabytes,
                check=True,
            )
            with np.load(archive) as saved:
                arrays = dict(saved)
        except subprocess.TimeoutExpired:
            raise _damaged(path, title, "the reader does not come to an end") from None
        except (subprocess.CalledProcessError, ValueError):
            raise _damaged(path, title, "the reader breaks off") from None
    if "missing" in arrays:
        raise InputError(f"{path}: {title} files need the package {arrays['missing']}. Install it with pip.")
    if "error" in arrays:
        raise _damaged(path, title, str(arrays["error"]))
    return arrays


def _plain_text(path: Path, data: bytes) -> bytes | None:
    """A text file in the encoding and line ends that the libraries expect; None for a binary one."""
    if re.search(rb"(?im)^(?:BINARY|format binary|\d\.?\d? 1 [48]\s)", data[:400]):
        return None
    return read_text(path, limits.BYTES).strip().encode() + b"\n"


def _refuse_entities(path: Path) -> None:
    """Entities are declared before the first element, and what follows it need not be XML in a VTK file."""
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


def _model(sources: Sources, arrays: Mapping[str, Array], format: str) -> Model:
    points = arrays["points"].astype(float)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1]))) if len(points) else np.zeros((0, 3))
    batches, ids, thickness, tags, count = [], [NOTHING], [np.zeros(0)], [NOTHING], 0
    for block in range(sum(key.startswith("kind_") for key in arrays)):
        nodes = arrays[f"nodes_{block}"].astype(np.int64)
        first, count = count, count + len(nodes)
        if not len(nodes) or not (shape := _shape(sources, str(arrays[f"kind_{block}"]), nodes)):
            continue
        if nodes.min() < 0 or nodes.max() >= len(points):
            raise InputError(
                f"{sources.path}: a cell uses a node that the file lacks. Export the file again."
            )
        batches.append((shape, nodes))
        ids.append(np.arange(first, count) + 1)
        thickness.append(arrays.get(f"thickness_{block}", np.full(len(nodes), np.nan)).reshape(len(nodes)))
        tags.append(arrays.get(f"tag_{block}", np.zeros(len(nodes))).astype(np.int64).reshape(len(nodes)))

    model = Model(sources, points, batches, np.concatenate(ids))
    model.thickness = np.concatenate(thickness)
    if "point_thickness" in arrays:
        at_nodes = model.corner_means(arrays["point_thickness"].astype(float).reshape(len(points)))
        model.thickness = np.where(np.isnan(model.thickness), at_nodes, model.thickness)
    if format in _FOR_GRAPHICS:
        model.points, rows = merged_points(points)
        model.batches = [(shape, rows[nodes]) for shape, nodes in batches]
    same = _drop_repeats_and_skins(model)
    model.properties = {tag: same[members] for tag, members in grouped(np.concatenate(tags)).items() if tag}
    for index, name in enumerate(arrays.get("names", ())):
        members = same[np.isin(model.ids - 1, arrays[f"members_{index}"])]
        model.names.add(str(name), members)
        model.sets.add(str(name), members)
    return model


def _shape(sources: Sources, kind: str, nodes: Array) -> str | None:
    if kind == "polygon":
        kind = {3: "triangle", 4: "quad"}.get(nodes.shape[1], kind)
    if (match := _KIND.fullmatch(kind)) and nodes.shape[1] == int(match[2] or CORNERS[match[1]]):
        return match[1]
    if kind.startswith("line"):
        sources.tally(UNUSED, "line cells", len(nodes))
    elif kind != "vertex":
        sources.tally(LEFT_OUT, f"{shorten(kind)} cells", len(nodes))
    return None


def _drop_repeats_and_skins(model: Model) -> Array:
    """Gmsh lists a cell once for each of its groups, and the faces of a solid beside it.

    Returns the position of the element that stands for each element.
    """
    same = np.arange(len(model.ids))
    in_solid = np.zeros(len(model.points), dtype=bool)
    for shape, nodes in model.batches:
        in_solid[nodes] |= shape not in SHELLS
    for wanted, count in CORNERS.items():
        spans = [(nodes[:, :count], span) for shape, nodes, span in model.spans() if shape == wanted]
        if not spans:
            continue
        corners = np.sort(np.concatenate([nodes for nodes, _ in spans]), axis=1)
        which = np.concatenate([same[span] for _, span in spans])
        _, first, inverse = np.unique(corners, axis=0, return_index=True, return_inverse=True)
        same[which] = which[first][inverse.ravel()]
        repeated = same[which] != which
        skin = in_solid[corners].all(axis=1) & ~(model.thickness[which] > 0) & (wanted in SHELLS) & ~repeated
        model.sources.tally(_TWICE, f"{wanted} cells", repeated.sum())
        model.sources.tally(_SKINS, f"{wanted} cells", skin.sum())
        model.dropped[which] = repeated | skin
    return same
