"""The largest deck that is read. Each limit is well above a whole car body."""

from compliant.errors import InputError
from compliant.readers.text import MEGABYTE

BYTES = 1024 * MEGABYTE  # of one file, and of a deck with all that it includes
INCLUDE_DEPTH = 16
FILES = 5_000
NODES = 5_000_000
ELEMENTS = 5_000_000

# What meshio or pyvista may take for a small file. Both allowances grow with the file's size.
LIBRARY_SECONDS = 60
LIBRARY_MEGABYTES = 4096

# Of the mesh of one CAD file. The mesher also limits its time for each body, by its faces and its area.
CAD_ELEMENTS = 1_000_000
CAD_SECONDS = 7200

# Whole numbers stay exact in a float below the first; areas and volumes cannot overflow below the second.
LARGEST_INTEGER = 10**15
LARGEST_REAL = 1e50


def check_counts(where: object, *, nodes: int = 0, elements: int = 0) -> None:
    for noun, count, limit in (("nodes", nodes, NODES), ("elements", elements, ELEMENTS)):
        if count > limit:
            raise InputError(
                f"{where}: there are at least {count:,} {noun}; the limit is {limit:,}. "
                "Export only the parts that the study needs, or mesh them more coarsely."
            )
