"""Small meshes, and writers that put them into each dialect of deck."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from hypothesis import strategies as st

from compliant.readers.decks import read_deck

CUBE = np.array(
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]], float
)
TETRA = CUBE[[0, 1, 3, 4]]
# The edges of the mid-side nodes, in VTK's order.
TETRA_EDGES = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]
CUBE_EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
SHAPES = {
    "triangle": CUBE[:3],
    "quad": CUBE[:4],
    "tetra": TETRA,
    "wedge": CUBE[[0, 1, 3, 4, 5, 7]],
    "hexahedron": CUBE,
    "tetra10": np.vstack([TETRA, TETRA[TETRA_EDGES].mean(axis=1)]),
    "hexahedron20": np.vstack([CUBE, CUBE[CUBE_EDGES].mean(axis=1)]),
}
STEEL = (207000.0, 0.3, 7.85e-9)


@dataclass
class Sample:
    nodes: dict  # number: (x, y, z)
    elements: list  # (number, kind, node numbers); each is a part of its own, counted from 1
    thickness: list  # of each part

    def parts(self):
        return [(part, *element, self.thickness[part - 1]) for part, element in enumerate(self.elements, 1)]


def sample_of(kinds, seed):
    """Elements of the given kinds, with shuffled numbers and coordinates that fit in eight columns."""
    random = np.random.default_rng(seed)
    numbers = iter((random.choice(99_999_998, 200, replace=False) // 10 ** random.integers(3) + 1).tolist())
    nodes, elements = {}, []
    for kind in kinds:
        points = SHAPES[kind] * random.integers(4, 80, 3) / 2 + random.integers(-3000, 3000, 3) / 4
        element_nodes = {next(numbers): tuple(point) for point in points.tolist()}
        nodes |= element_nodes
        elements.append((next(numbers), kind, list(element_nodes)))
    return Sample(nodes, elements, (random.integers(5, 40, len(kinds)) / 10).tolist())


samples = st.builds(
    sample_of, st.lists(st.sampled_from(list(SHAPES)), min_size=1, max_size=5), st.integers(0, 99)
)


def short_exponent(value):
    """-12.5 as -1.25+1."""
    mantissa, exponent = f"{value:.4e}".split("e")
    short = f"{mantissa.rstrip('0')}{int(exponent):+d}"
    return short if len(short) <= 8 else repr(value)


def nastran_card(card, style, label):
    real = {"short": short_exponent, "large": lambda value: f"{value:.8E}".replace("E", "D")}.get(style, repr)
    name, *fields = (real(field) if isinstance(field, float) else str(field) for field in card)
    large = style in ("large", "large-free")
    count, mark = (4, "*") if large else (8, "+")
    rows = [fields[start : start + count] for start in range(0, len(fields), count)]
    name += "*" * large
    if style == "long-free":
        return ",".join([name, *fields])
    lines = []
    for index, row in enumerate(rows):
        labelled, last = style in ("labelled", "large-free"), index == len(rows) - 1
        follows = f"{mark}{label}{index}" if labelled else mark if style in ("small", "large") else ""
        head, tail = follows if index else name, f"{mark}{label}{index + 1}" if labelled and not last else ""
        if style in ("free", "large-free"):
            lines.append(",".join([head, *row, *[tail] * bool(tail)]))
        elif style == "tabs" and max(map(len, row)) < 8:
            lines.append("\t".join([head, *row]))
        else:
            justify = str.ljust if style == "left" else str.rjust
            body = "".join(justify(text, 64 // count) for text in row)
            lines.append(f"{head:<8}{body:<64}{tail}".rstrip())
    return "\n".join(lines)


def nastran(sample, style):
    names = {"tri": "CTRIA3", "qua": "CQUAD4", "tet": "CTETRA", "wed": "CPENTA", "hex": "CHEXA"}
    cards = [["GRID", number, "", *point] for number, point in sample.nodes.items()]
    for part, number, kind, nodes, thickness in sample.parts():
        cards.append([names[kind[:3]], number, part, *nodes[:12], *nodes[16:], *nodes[12:16]])
        cards.append(
            ["PSHELL", part, 9, thickness, 9] if kind in ("triangle", "quad") else ["PSOLID", part, 9]
        )
    cards.append(["MAT1", 9, STEEL[0], "", *STEEL[1:]])
    body = "\n".join(nastran_card(card, style, f"C{index}") for index, card in enumerate(cards))
    return (
        body if style == "left" else f"SOL 101\nCEND\nTITLE = A, B\nBEGIN BULK\n$ Träger\n{body}\nENDDATA\n"
    )


def abaqus(sample, style):
    types = {"triangle": "S3", "quad": "S4R", "tetra": "C3D4", "wedge": "C3D6", "hexahedron": "C3D8I"}
    types |= {"tetra10": "C3D10M", "hexahedron20": "C3D20R"}
    shift = np.array([8.0, -16.0, 0.5]) * (style == "instance")
    comma, end = (" ,\t", ",") if style == "loose" else (", ", "")
    lines = ["*Node", "** Träger"]
    lines += [comma.join(map(str, [n, *(point - shift)])) + end for n, point in sample.nodes.items()]
    for part, number, kind, nodes, thickness in sample.parts():
        numbers = [str(n) for n in (number, *nodes)]
        lines += [f"*Element,{chr(10) * (style == 'loose')} type={types[kind]}, elset=P{part}"]
        lines += [",\n".join(comma.join(numbers[i : i + 16]) for i in range(0, len(numbers), 16)) + end]
        section = f"Section, elset=P{part}, material=Steel"
        lines += [
            f"*Shell {section}\n{thickness}, 5" if kind in ("triangle", "quad") else f"*Solid {section}\n,"
        ]
    if style == "instance":
        lines = ["*Part, name=A", *lines, "*End Part", "*Assembly", "*Instance, name=A-1, part=A"]
        lines += [", ".join(map(str, shift)), "*End Instance", "*End Assembly"]
    lines += ["*Material, name=Steel\n*Elastic\n{}, {}\n*Density\n{},".format(*STEEL)]
    return ("\n\n" if style == "loose" else "\n").join(["*Heading\nGrid 1", *lines])


def lsdyna(sample, style):
    def card(fields, widths):
        least = {"long": 20, "plus": 20, "i10": 10}.get(style, 0)
        if style == "comma":
            return ",".join(map(str, fields))
        return "".join(str(f).rjust(max(w, least)) for f, w in zip(fields, widths, strict=False))

    def block(name, *cards):
        return "\n".join([name + " +" * (style == "plus"), "$ Träger", *cards])

    collapsed = {
        "triangle": [0, 1, 2, 2],
        "tetra": [0, 1, 2, 3, 3, 3, 3, 3],
        "wedge": [1, 0, 3, 4, 2, 2, 5, 5],
    }
    blocks = ["*KEYWORD" + {"long": " LONG=Y", "i10": " 200m I10=Y"}.get(style, "")]
    blocks.append(block("*NODE", *(card([n, *point], [8, 16, 16, 16]) for n, point in sample.nodes.items())))
    for part, number, kind, nodes, thickness in sample.parts():
        nodes = [nodes[index] for index in collapsed.get(kind, range(len(nodes)))]
        rows = [[number, part, *nodes]]
        name = "*ELEMENT_SHELL" if kind in ("triangle", "quad") else "*ELEMENT_SOLID"
        if len(nodes) > 8 or (len(nodes) == 8 and style == "two-lines"):
            rows = [[number, part], nodes[:10], nodes[10:]][: 2 + (len(nodes) == 20)]
        blocks.append(block(name + "_H20" * (len(nodes) == 20), *(card(row, [8] * 10) for row in rows)))
        blocks.append(block("*PART", f"P{part}", card([part, part, 9], [10] * 3)))
        section = [card([part, 16], [10] * 2), card([thickness] * 4, [10] * 4)]
        blocks.append(block("*SECTION_SHELL_TITLE", "sheet, thin", *section))
    blocks.append(block("*MAT_ELASTIC", card([9, STEEL[2], *STEEL[:2]], [10] * 4)))
    return "\n".join([*blocks, "*END\n"])


_NASTRAN = ("small", "left", "short", "labelled", "tabs", "large", "free", "long-free", "large-free")
DIALECTS = {
    **{f"nastran-{style}": partial(nastran, style=style) for style in _NASTRAN},
    **{f"abaqus-{style}": partial(abaqus, style=style) for style in ("flat", "loose", "instance")},
    **{
        f"lsdyna-{s}": partial(lsdyna, style=s)
        for s in ("fixed", "comma", "long", "plus", "i10", "two-lines")
    },
}


def read_files(folder, main, others=()):
    """Write the texts, and read the first. Its name, deck.txt, says nothing of its format."""
    for name, text in {"deck.txt": main, **dict(others)}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return read_deck(folder / "deck.txt")


def ids_of(mesh):
    return sorted(number for block in mesh.blocks for number in block.ids.tolist())


def values_of(mesh, name):
    """One value for each element, in the order of their numbers."""
    pairs = [pair for block in mesh.blocks for pair in zip(block.ids, getattr(block, name), strict=True)]
    return [value for _, value in sorted(pairs, key=lambda pair: pair[0])]


def corners_of(mesh, number):
    [nodes] = [row for block in mesh.blocks for row in block.nodes[block.ids == number]]
    return mesh.points[nodes]


def warning_with(deck, text):
    [match] = [warning for warning in deck.warnings if text in warning]
    return match
