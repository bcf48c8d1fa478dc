"""The body as a Nastran deck: a property for each part, and a CWELD for each pair of welded sheets."""

import itertools
from collections.abc import Iterator

from compliant.examples.body.geometry import Body


def deck_text(body: Body) -> str:
    return "\n".join(_blocks(body))


def _blocks(body: Body) -> Iterator[str]:
    yield "$ Synthetic car body\nBEGIN BULK\nMAT1,1,210000.,,0.3,7.85-9\nPWELD,9000,1,5.0"
    properties = {name: number for number, name in enumerate(body.parts, start=1)}
    node = element = 1
    for name, part in body.parts.items():
        pid = properties[name]
        yield f'$HMNAME PROP {pid:>20}"{name}" 4\nPSHELL,{pid},1,{part.thickness},1,,1'
        yield "\n".join(_grid(number, at) for number, at in enumerate(part.nodes.tolist(), node))
        yield "\n".join(
            f"CQUAD4,{number},{pid},{a},{b},{c},{d}"
            for number, (a, b, c, d) in enumerate((part.quads + node).tolist(), element)
        )
        node, element = node + len(part.nodes), element + len(part.quads)
    for weld in itertools.chain(*body.welds.values()):
        for first, second in itertools.pairwise(weld.parts):
            yield _grid(node, weld.at.tolist())
            yield f"CWELD,{element},9000,{node},PARTPAT\n,{properties[first]},{properties[second]}"
            node, element = node + 1, element + 1
    yield "ENDDATA\n"


def _grid(number: int, at: list[float]) -> str:
    return f"GRID,{number},,{at[0]:.4f},{at[1]:.4f},{at[2]:.4f}"
