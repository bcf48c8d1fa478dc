"""Tells the format of a file, and hands the file to its reader."""

import re
from pathlib import Path

import numpy as np

from compliant.errors import InputError
from compliant.readers.decks import limits
from compliant.readers.decks.abaqus import read_abaqus
from compliant.readers.decks.cad.reader import CAD_FORMATS, read_cad
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.gmsh import read_gmsh
from compliant.readers.decks.library import FORMATS, read_with_library
from compliant.readers.decks.lsdyna import read_lsdyna
from compliant.readers.decks.nastran import read_nastran
from compliant.readers.decks.obj import read_obj
from compliant.readers.decks.sources import DeckFiles
from compliant.readers.decks.stl import read_stl
from compliant.readers.text import read_text

# The first line that only one of the formats can have decides. The solvers share .dat, .inp and .txt.
_TELLTALE = re.compile(
    r"""\n[ \t]*(?=[*$\#A-Z])(?:
      (?P<lsdyna>\*(?:KEYWORD|TITLE|(?:ELEMENT|SECTION|MAT|CONTROL|INCLUDE|DEFINE)_|INCLUDE[ \t]*\n))
    | (?P<abaqus>\*[ ]*(?:HEADING|(?:NODE|ELEMENT|PART|INCLUDE|MATERIAL)[ \t]*,))
    | (?P<nastran>BEGIN[ \t,]+BULK|CEND\b|INCLUDE[ \t]*['"]|(?:GRID|CQUAD4|CTRIA3|PSHELL)[ ]*\*?[ \t,]+\d)
    | (?P<msh>\$MeshFormat) | (?P<vtk>\#[ ]vtk[ ]DataFile) | (?P<stl>facet[ ]+normal)
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_DECKS = {"nastran": read_nastran, "abaqus": read_abaqus, "lsdyna": read_lsdyna}
_MESHES = {".stl": read_stl, ".msh": read_gmsh, ".obj": read_obj}
_BY_EXTENSION = {
    **dict.fromkeys((".bdf", ".nas", ".fem", ".blk"), "nastran"),
    **dict.fromkeys((".k", ".key", ".dyn"), "lsdyna"),
    ".inp": "abaqus",
}
_GEOMETRY = {".catpart", ".prt", ".sldprt", ".x_t", ".jt", ".brep"}


def read_deck(path: Path, element_size: float | None = None) -> Deck:
    """Read a solver deck, a mesh file or a CAD file. Whatever is wrong with it raises InputError.

    A CAD file is meshed at `element_size` in mm, or else at a size that suits each body.
    """
    # Overflow leaves values that are not finite, and those are refused with a message.
    with np.errstate(all="ignore"):
        if is_cad(path):
            return read_cad(DeckFiles(path), path.suffix.lower(), element_size)
        return _read(DeckFiles(path), path.suffix.lower())


def is_cad(path: Path) -> bool:
    return path.suffix.lower() in CAD_FORMATS


def _read(sources: DeckFiles, extension: str) -> Deck:
    if extension in _MESHES:
        return _MESHES[extension](sources)
    if extension in FORMATS:
        return read_with_library(sources, extension)
    if extension in _GEOMETRY:
        raise InputError(
            f"{sources.path}: this kind of CAD geometry is not read. Export it as STEP, or name a mesh file."
        )
    text = read_text(sources.path, limits.BYTES)
    telltale = _TELLTALE.search("\n" + text)
    format = telltale.lastgroup if telltale else _BY_EXTENSION.get(extension)
    if format is None:
        raise InputError(
            f"{sources.path}: this is not a Nastran, Abaqus, CalculiX or LS-DYNA deck, and its extension "
            f"is not one of {', '.join({**_MESHES, **FORMATS, **CAD_FORMATS})}. "
            "Export the mesh in one of these formats."
        )
    return _DECKS[format](sources, text) if format in _DECKS else _read(sources, f".{format}")
