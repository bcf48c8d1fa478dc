"""What the text of a STEP or IGES file tells, and OpenCASCADE does not pass on."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

_STRING = r"'(?:[^']|'')*+'"
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|/\*.*?\*/", re.DOTALL)
_PRODUCT_RECORD = re.compile(
    r"#(\d+)\s*=\s*(PRODUCT|PRODUCT_DEFINITION(?:_FORMATION\w*|_WITH_\w+)?|NEXT_ASSEMBLY_USAGE_OCCURRENCE)"
    rf"\s*\(((?:{_STRING}|[^';])*+);"
)
_IGES_FACES = {"143", "144", "510"}  # bounded surface, trimmed surface, face of a shell
_IGES_UNITS = {1, 2, *range(4, 12)}  # flag 3 leaves the unit to its name


@dataclass(frozen=True)
class Contents:
    face_count: int  # a part that is placed several times counts once
    states_unit: bool
    products: dict[str, str] = field(default_factory=dict)  # the part's name, by that of its instance


def contents(data: bytes, format: str) -> Contents:
    """What a "STEP" or "IGES" file declares. Raises ValueError, with the reason, if it is incomplete."""
    if not data.strip():
        raise ValueError("it is empty")
    if format == "IGES":
        return _iges(data.decode("latin-1"))
    return _step(data.decode(errors="replace").replace("\r", "").replace("\n", ""))


def _step(text: str) -> Contents:
    if "ISO-10303-21" not in text[:4000]:
        raise ValueError("it does not begin with ISO-10303-21")
    bare = _STRING_OR_COMMENT.sub("", text)
    if "END-ISO-10303-21" not in bare:
        raise ValueError("it ends before END-ISO-10303-21")
    # OpenCASCADE would read on, without the face or the hole that needs the entity.
    if missing := set(re.findall(r"#(\d+)", bare)) - set(re.findall(r"#(\d+)\s*=", bare)):
        raise ValueError(f"it refers to entity #{min(missing, key=int)}, which it lacks")
    faces = re.findall(r"\b(?:ADVANCED_FACE|FACE_SURFACE)\s*\(", bare)
    return Contents(len(faces), "LENGTH_UNIT" in bare, _products(text))


def _products(text: str) -> dict[str, str]:
    """The name of the product that each instance places. Most CAD systems only number their instances."""
    records = {
        number: (
            kind,
            [_decoded(string) for string in re.findall(_STRING, fields)],
            re.findall(r"#(\d+)", re.sub(_STRING, "", fields)),
        )
        for number, kind, fields in _PRODUCT_RECORD.findall(text)
    }
    names = defaultdict(set)
    for kind, labels, references in records.values():
        if kind == "NEXT_ASSEMBLY_USAGE_OCCURRENCE":
            try:
                formation = records[records[references[1]][2][0]]
                number, name = records[formation[2][0]][1][:2]
            except (LookupError, ValueError):
                continue
            # OpenCASCADE names an instance by its description, else its name, else its id.
            names[next(filter(None, reversed(labels[:3])), "")].add(name or number)
    return {label: products.pop() for label, products in names.items() if len(products) == 1}


def _decoded(string: str) -> str:
    """The text of a quoted STEP string."""
    return re.sub(
        r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})",
        lambda match: bytes.fromhex(match[1] or "00" + match[2]).decode("utf-16-be", "replace"),
        string[1:-1].replace("''", "'"),
    ).strip()


def _iges(text: str) -> Contents:
    sections = defaultdict(list)
    for line in re.findall(r"[^\r\n]{73,80}", text):
        sections[line[72]].append(line[:72])
    if not sections["G"]:
        raise ValueError("it has no global section")
    if not sections["T"]:
        raise ValueError("it ends before its terminate section")
    for section, count in re.findall(r"([DP]) *(\d+)", sections["T"][0]):
        if len(sections[section]) < int(count):
            raise ValueError(f"section {section} has {len(sections[section])} of its {int(count)} lines")
    faces = sum(line[:8].strip() in _IGES_FACES for line in sections["D"][::2])
    flag, name = [*_iges_fields("".join(sections["G"])), *[""] * 15][13:15]
    return Contents(faces, bool(name) or (flag.isdecimal() and int(flag) in _IGES_UNITS))


def _iges_fields(text: str) -> list[str]:
    """The parameters of the global section. A string is written as its length, H and its letters."""
    comma = text[2] if text.startswith("1H") else ","
    fields = []
    while text:
        string = re.match(r" *(\d+)H", text)
        start = string.end() + int(string[1]) if string else 0
        rest, _, after = text[start:].partition(comma)
        fields.append((text[:start] + rest).strip())
        text = after
    return fields
