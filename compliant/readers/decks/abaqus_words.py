"""The keywords and options of Abaqus that matter here, without their spaces. Any may be cut short."""

from collections.abc import Collection

GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION"}
STIFF = {
    *("TIE", "MPC", "EQUATION", "COUPLING", "KINEMATICCOUPLING", "DISTRIBUTINGCOUPLING", "RIGIDBODY"),
    *("FASTENER", "SHELLTOSOLIDCOUPLING", "EMBEDDEDELEMENT", "REBAR", "REBARLAYER", "FOUNDATION"),
    *("MATRIXASSEMBLE", "CONTACTPAIR", "CONTACT"),
}
RESHAPING = {"IMPERFECTION", "PARAMETERSHAPEVARIATION", "MODELCHANGE", "ELEMENTPROPERTIES", "ADJUST"}
FLAGS = {"GENERATE", "INTERNAL", "UNSORTED", "COMPOSITE", "NODALTHICKNESS", "SYMMETRIC"}

_SET = "ELSET GENERATE INSTANCE INTERNAL UNSORTED"
_SECTION = "ELSET MATERIAL COMPOSITE CONTROLS DENSITY LAYUP ORIENTATION STACKDIRECTION SYMMETRIC"
_SHELL = f"{_SECTION} NODALTHICKNESS OFFSET POISSON SHELLTHICKNESS TEMPERATURE THICKNESSMODULUS"
# All options of the keywords that are read, so that a misspelt one is noticed.
OPTIONS = {
    name: frozenset(options.split())
    for name, options in {
        "INCLUDE": "INPUT PASSWORD",
        "PART": "NAME",
        "INSTANCE": "NAME PART INSTANCE LIBRARY",
        "NODE": "INPUT NSET SYSTEM",
        "ELEMENT": "TYPE ELSET FILE INPUT OFFSET SOLIDELEMENTNUMBERING",
        "ELSET": _SET,
        "NSET": f"NSET {_SET}",
        "SHELLSECTION": f"{_SHELL} SECTIONINTEGRATION",
        "SHELLGENERALSECTION": f"{_SHELL} BENDINGONLY MEMBRANEONLY SMEARALLLAYERS DEPENDENCIES ZERO USER "
        "IPROPERTIES PROPERTIES UNSYMM VARIABLES",
        "SOLIDSECTION": f"{_SECTION} NODALTHICKNESS ORDER REFNODE",
        "MEMBRANESECTION": f"{_SECTION} MEMBRANETHICKNESS NODALTHICKNESS POISSON",
        "NODALTHICKNESS": "GENERATE INPUT",
        "DISTRIBUTION": "NAME LOCATION TABLE TYPE INPUT DESIGNVARIABLE",
        "MATERIAL": "NAME RTOL SRATEFACTOR STRAINRATEREGULARIZATION",
        "ELASTIC": "TYPE COMPRESSIONFACTOR DEPENDENCIES MODULI",
        "DENSITY": "DEPENDENCIES POREFLUID SLURRY",
    }.items()
}
KEYWORDS = {
    *OPTIONS,
    *GENERATORS,
    *STIFF,
    *RESHAPING,
    *("SYSTEM", "PARAMETER", "ENDPART", "ENDINSTANCE", "NONSTRUCTURALMASS"),
    *("KINEMATIC", "DISTRIBUTING", "END"),  # not short for the longer ones
}


def completions(word: str, known: Collection[str]) -> list[str]:
    """The known words that start with `word`. One that starts all the others stands alone."""
    if word in known or not word:
        return [word]
    found = sorted(name for name in known if name.startswith(word))
    return found[:1] if all(name.startswith(found[0]) for name in found) else found
