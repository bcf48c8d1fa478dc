"""A synthetic car body: one Nastran deck with its connectors, and the case that builds it.

The body is a closed box, so its welds form loops as a real one's do. Crowned skins carry hat sections, are
lapped into six faces, and are framed through angle rails. A quarter of the welds are left to respot stations.
"""

from typing import Literal

Size = Literal["small", "tenth", "whole"]
Contact = Literal["new", "true"]

TITLE = "A car body of up to 308 parts, 4,428 spot welds and 712,000 nodes (synthetic, generated)."
