"""Arrays for the page's scripts: little-endian binary, in base64. `report.unpack` reads them."""

import base64

from compliant.mesh import Array


def packed(array: Array, kind: str) -> dict[str, str]:
    """An array as little-endian binary in base64. `kind` is "i1", "i2", "u2", "u4" or "f4"."""
    return {"kind": kind, "bytes": base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()}


def packed_rows(rows: Array) -> dict[str, str]:
    """Whole numbers from zero, packed in two bytes each if they fit and else in four."""
    return packed(rows, "u2" if rows.max(initial=0) < 2**16 else "u4")
