"""The headings by which lists of welds, locators, clamps and measures name their columns."""

from typing import Literal

from compliant.readers.tables.headings import (
    COMPONENTS,
    COORDINATES,
    NUMBERED,
    UNIT,
    Vocabulary,
)

Kind = Literal["welds", "locators", "clamps", "measures"]

_PART = "(?:part|sheet|panel|component|layer|teil|bauteil|blech)"
_PROPERTY = "(?:pid|prop|property|pshell)"
SHEETS = ("part1", "part2", "part3", "part4")
_STACK: Vocabulary = {
    **{
        key: [f"{noun}s?{NUMBERED}[{key[-1]}{letter}]{NUMBERED}" for noun in (_PART, _PROPERTY)]
        for key, letter in zip(SHEETS, "abcd", strict=True)
    },
    "parts": [f"(?:joined|connected)?{_PART}[se]|stack(?:up)?", "pids|properties"],
}
_POINT: Vocabulary = {
    "part": ["part", f"{_PART}(?:name)?", f"{_PART}{NUMBERED}", f"{_PROPERTY}{NUMBERED}"],
    "direction": ["direction", "directions|dir|axis|axes|richtung|(?:locating|measuring|control)direction"],
    **COMPONENTS,
}
_ERROR: Vocabulary = {
    "mean": ["mean(?:error)?|average|mittelwert"],
    "sigma": ["sigma|σ|sd|std|stdd?ev|standarddeviation|standardabweichung"],
}
_TOLERANCE: Vocabulary = {"tolerance": ["tolerance|tol|toleranz"]}
_SPREAD: Vocabulary = {
    "distribution": ["distribution|verteilung"],
    "skewness": ["skewness|skew"],
    "truncate": ["truncate|truncation"],
}
_LIMITS: Vocabulary = {
    "lsl": ["lsl|lower(?:spec|specification)?limit|usg"],
    "usl": ["usl|upper(?:spec|specification)?limit|osg"],
}
_SPRINGS: Vocabulary = {
    f"{spring}_stiffness": [f"{spring}(?:al)?stiffness|stiffness{spring}"]
    for spring in ("normal", "shear", "bending", "torsion")
}


def _vocabulary(noun: str, *groups: Vocabulary) -> Vocabulary:
    names = ["name", f"(?:{noun})(?:point)?name", f"(?:{noun})(?:point)?{NUMBERED}", f"point{NUMBERED}"]
    vocabulary = {
        "name": [*names, "id", "label|bezeichnung", "no|nr|number|nummer|#"],
        **COORDINATES,
        "diameter": [f"(?:{noun}|nugget)?(?:diameter|dia|diam|durchmesser|ø)"],
        **UNIT,
    }
    for group in groups:
        vocabulary |= group
    return vocabulary


VOCABULARIES = {
    "welds": _vocabulary("weld|spot|spotweld|weldspot|joint|schweisspunkt", _STACK, _ERROR, _SPRINGS),
    "locators": _vocabulary(
        "locator|rps|datum|plp",
        _POINT,
        _ERROR,
        _TOLERANCE,
        _SPREAD,
        {"clearance": ["clearance|play|spiel"], "one_sided": ["onesided|einseitig"]},
    ),
    "clamps": _vocabulary("clamp|spanner", _STACK, _POINT, _ERROR, _TOLERANCE, _SPREAD, {"grips": ["grips"]}),
    "measures": _vocabulary(
        "measure|measurement|measuring|feature|characteristic|messpunkt",
        _POINT,
        _LIMITS,
        _TOLERANCE,
        {"station": ["station"], "formula": ["formula|expression|formel"]},
    ),
}
# Keys of the case file that are read only if `columns` names them. In a plant's tables such headings also
# stand for other things: a weld's tolerance is usually that of its place on the flange, not of the gun,
# and a shim is usually the thickness of the nominal pack, not a move.
ON_REQUEST: dict[Kind, Vocabulary] = {
    "welds": {**_TOLERANCE, **_SPREAD, "axis": ["axis|hingeaxis"]},
    "locators": {"on": ["on"], "shim": ["shim"]},
    "clamps": {"shim": ["shim"], "force": ["(?:clamp|clamping|max)?force(?:k?n|dan)?|(?:spann)?kraft"]},
    "measures": {
        "target_cpk": ["targetcpk|cpktarget"],
        "target_z_bench": ["targetzbench|zbenchtarget"],
        "frame": ["(?:datum)?frame|alignment|ausrichtung"],
    },
}
