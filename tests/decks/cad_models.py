"""Synthetic CAD models, and their exact sizes. Netgen is imported only when a model is made."""

import re

import numpy as np

# A hat section along x: its mid-line has these straight widths to the corners, and four round bends.
LENGTH, FLANGE, HEIGHT, TOP, RADIUS = 300.0, 15.0, 30.0, 40.0, 4.0
WIDTH = 2 * FLANGE + TOP
GIRTH = 2 * FLANGE + 2 * HEIGHT + TOP - 4 * RADIUS * (2 - np.pi / 2)
_STRAIGHTS = FLANGE - RADIUS, HEIGHT - 2 * RADIUS, TOP - 2 * RADIUS, HEIGHT - 2 * RADIUS, FLANGE - RADIUS
_TURNS = 1, -1, -1, 1


def occ():
    from netgen import occ

    return occ


def hat_line(count):
    """`count` points (y, z), evenly along the mid-line of the hat."""
    lengths = np.insert(_STRAIGHTS, range(1, 5), RADIUS * np.pi / 2)
    angles = np.repeat(np.cumsum([0, *_TURNS]) * np.pi / 2, 2)
    between = -(-200_000 // (count - 1))
    steps = between * (count - 1)
    angle = np.interp((np.arange(steps) + 0.5) * GIRTH / steps, np.cumsum([0, *lengths]), angles)
    line = np.cumsum([np.cos(angle), np.sin(angle)], axis=1).T * GIRTH / steps
    return np.vstack([[0, 0], line])[::between]


def _section_plane():
    return occ().WorkPlane(occ().Axes((0, 0, 0), occ().X, occ().Y))


def _along_hat(plane, left):
    """Draw the line that lies `left` of the mid-line."""
    for straight, turn in zip(_STRAIGHTS, _TURNS, strict=False):
        plane.Line(straight).Arc(RADIUS - turn * left, 90 * turn)
    return plane.Line(_STRAIGHTS[-1])


def _extruded(shape, length=LENGTH):
    return occ().Prism(shape, occ().Vec(length, 0, 0))


def hat_surface(length=LENGTH):
    return _extruded(_along_hat(_section_plane(), 0).Finish().Wire(), length)


def hat_solid(thickness, length=LENGTH):
    plane = _along_hat(_section_plane().MoveTo(0, -thickness / 2), -thickness / 2)
    for straight, turn in zip(_STRAIGHTS, _TURNS, strict=False):
        if straight == _STRAIGHTS[0]:
            plane.Rotate(90).Line(thickness).Rotate(90)
        plane.Line(straight).Arc(RADIUS - turn * thickness / 2, -90 * turn)
    return _extruded(plane.Line(_STRAIGHTS[-1]).Close().Face(), length)


def prism(*corners, length=80.0):
    """A solid along x, whose section has these corners (y, z)."""
    plane = _section_plane().MoveTo(*corners[0])
    for corner in corners[1:]:
        plane.LineTo(*corner)
    return _extruded(plane.Close().Face(), length)


def rectangle(length, width, at=(0, 0, 0)):
    return occ().WorkPlane().Rectangle(length, width).Face().Move(at)


def write_step(path, *shapes, unit="mm"):
    """A STEP file in which the shapes' numbers are in "mm", "m" or "inch"."""
    (shapes[0] if len(shapes) == 1 else occ().Compound(list(shapes))).WriteStep(str(path))
    text, millimetre = path.read_text(), r"\( LENGTH_UNIT\(\) NAMED_UNIT\(\*\) SI_UNIT\(.MILLI.,.METRE.\) \)"
    if unit == "m":
        text = text.replace(".MILLI.,.METRE.", "$,.METRE.")
    if unit == "inch":
        text = re.sub(
            millimetre, "( CONVERSION_BASED_UNIT('INCH',#900001) LENGTH_UNIT() NAMED_UNIT(#900003) )", text
        )
        text = _with_records(
            text,
            "#900001 = LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),#900002);",
            "#900002 = ( LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.) );",
            "#900003 = DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.);",
        )
    path.write_text(text)
    return path


def write_assembly(path, shape, name, places):
    """A STEP assembly that holds one part, once for each (origin, z axis, x axis) of `places`."""
    text = write_step(path, shape).read_text()
    text = re.sub(r"PRODUCT\('[^']*',\s*'[^']*'", lambda _: f"PRODUCT('{name}','{name}'", text)

    def first(kind):
        return re.search(rf"(#\d+) = {kind}\(", text)[1]

    part, axes = first("PRODUCT_DEFINITION"), first("AXIS2_PLACEMENT_3D")
    shape, context = re.search(r"(#\d+) = \w+_SHAPE_REPRESENTATION\([^;]*(#\d+)\s*\);", text).groups()
    placements = "".join(f",#{n}4" for n in range(8001, 8001 + len(places)))
    records = [
        f"#70001 = PRODUCT('frame','frame','',({first('PRODUCT_CONTEXT')}));",
        "#70002 = PRODUCT_DEFINITION_FORMATION('','',#70001);",
        f"#70003 = PRODUCT_DEFINITION('design','',#70002,{first('PRODUCT_DEFINITION_CONTEXT')});",
        "#70004 = PRODUCT_DEFINITION_SHAPE('','',#70003);",
        f"#70005 = SHAPE_REPRESENTATION('',({axes}{placements}),{context});",
        "#70006 = SHAPE_DEFINITION_REPRESENTATION(#70004,#70005);",
    ]
    for n, place in enumerate(places, 8001):
        origin, z, x = (tuple(map(float, vector)) for vector in place)
        records += [
            f"#{n}1 = CARTESIAN_POINT('',{origin}); #{n}2 = DIRECTION('',{z}); #{n}3 = DIRECTION('',{x});",
            f"#{n}4 = AXIS2_PLACEMENT_3D('',#{n}1,#{n}2,#{n}3);",
            f"#{n}5 = NEXT_ASSEMBLY_USAGE_OCCURRENCE('NAUO{n}',' ',' ',#70003,{part},$);",
            f"#{n}6 = PRODUCT_DEFINITION_SHAPE('','',#{n}5);",
            f"#{n}7 = ITEM_DEFINED_TRANSFORMATION('','',{axes},#{n}4);",
            f"#{n}8 = ( REPRESENTATION_RELATIONSHIP('','',{shape},#70005)",
            f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#{n}7) SHAPE_REPRESENTATION_RELATIONSHIP() );",
            f"#{n}9 = CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#{n}8,#{n}6);",
        ]
    path.write_text(_with_records(text, *records))
    return path


def _with_records(text, *records):
    head, end, tail = text.rpartition("ENDSEC;")
    return head + "\n".join(records) + "\n" + end + tail


def write_iges(path, patches, unit="mm"):
    """An IGES file of loose bilinear patches (entity 128), each given by a corner and two sides.

    Netgen cannot write IGES.
    """
    flag = {"inch": "1,2HIN", "mm": "2,2HMM", "m": "6,1HM"}[unit]
    lines = {"S": ["synthetic"], "D": [], "P": []}
    lines["G"] = [
        "1H,,1H;,1Ha,1Ha,1Ha,1Ha,32,38,6,308,15,1Ha,1.,",
        f"{flag},1,1.,15H20240101.000000,1E-7,1000.;",
    ]
    for patch in patches:
        corner, u, v = np.array(patch, dtype=float)
        poles = [",".join(map(str, pole)) + "," for pole in (corner, corner + u, corner + v, corner + u + v)]
        rows = ["128,1,1,1,1,0,0,1,0,0,0.,0.,1.,1.,0.,0.,1.,1.,1.,1.,1.,1.,", *poles, "0.,1.,0.,1.;"]
        start, entry = len(lines["P"]) + 1, len(lines["D"]) + 1
        lines["P"] += [f"{row:<64}{entry:>8}" for row in rows]
        for fields in ((128, start, 0, 0, 0, 0, 0, 0, "00000000"), (128, 0, 0, len(rows), 0, "", "", "", 0)):
            lines["D"].append("".join(f"{field:>8}" for field in fields))
    lines["T"] = ["".join(f"{key}{len(lines[key]):>7}" for key in "SGDP")]
    path.write_text(
        "".join(f"{line:<72}{key}{n:>7}\n" for key in "SGDPT" for n, line in enumerate(lines[key], 1))
    )
    return path


def box_patches(*lengths):
    """The six faces of a box at the origin, for `write_iges`."""
    sides = np.diag(lengths)
    return [(far * sides[k], sides[k - 1], sides[k - 2]) for k in range(3) for far in (0, 1)]
