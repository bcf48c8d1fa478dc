"""What a deck holds, as plain values and as text."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from compliant.mesh import Array, Mesh
from compliant.readers.decks.deck import Deck
from compliant.readers.decks.sources import listing, shorten

_MOST_ROWS = 40


def summarise(deck: Deck) -> dict[str, Any]:
    """What a deck holds, as values fit for strict JSON.

    Lists of values hold the distinct ones that are known, in rising order.
    """
    mesh = deck.mesh
    values = {
        key: np.concatenate([getattr(block, key) for block in mesh.blocks])
        for key in ("thickness", "youngs_modulus", "poisson_ratio", "density")
    }

    def described(label: str, groups: Mapping[Any, Array]) -> list[dict[str, Any]]:
        return [
            {label: key, "elements": len(members), "thickness": _distinct(values["thickness"][members])}
            for key, members in groups.items()
        ]

    return {
        "file": str(deck.path),
        "format": deck.format,
        **({"element_size": list(deck.element_sizes)} if deck.element_sizes else {}),
        "nodes": len(mesh.points),
        "elements": mesh.element_count,
        "kinds": {block.kind: len(block) for block in mesh.blocks},
        "area": shell_area(mesh),
        "bounds": [(mesh.points.min(axis=0) + 0.0).tolist(), (mesh.points.max(axis=0) + 0.0).tolist()],
        **{key: _distinct(column) for key, column in values.items()},
        "parts": described("name", deck.names),
        "properties": described("id", deck.properties),
        "sets": described("name", deck.sets),
        "connectors": [
            {"name": c.name, "at": list(c.at), "diameter": c.diameter, "sheets": len(c.sides)}
            for c in deck.connectors
        ],
        "not_welds": list(deck.not_welds),
        "warnings": list(deck.warnings),
    }


def shell_area(mesh: Mesh) -> float:
    """The area of all the shells, in the mesh's units.

    That of a quad is half the cross product of its diagonals; a triangle is a quad whose last corner is its
    third.
    """
    corners = [mesh.points[block.nodes] for block in mesh.blocks if block.is_shell]
    normals = [np.cross(c[:, 2] - c[:, 0], c[:, -1] - c[:, 1]) for c in corners]
    return float(sum(np.linalg.norm(normal, axis=1).sum() for normal in normals) / 2)


def _distinct(values: Array) -> list[float]:
    return sorted({float(f"{value:.12g}") for value in np.unique(values[np.isfinite(values)])})


def as_text(summary: Mapping[str, Any]) -> str:
    kinds = listing([f"{count:,} {kind}" for kind, count in summary["kinds"].items()])
    rows = [
        ("Nodes", f"{summary['nodes']:,}"),
        ("Elements", f"{summary['elements']:,} ({kinds})"),
        ("Shell area", f"{summary['area']:.7g}"),
        *(
            (axis, f"{low:.7g} to {high:.7g}")
            for axis, low, high in zip("xyz", *summary["bounds"], strict=True)
        ),
        ("Thickness", _values(summary["thickness"])),
        ("Young's modulus", _values(summary["youngs_modulus"])),
        ("Poisson's ratio", _values(summary["poisson_ratio"])),
        ("Density", _values(summary["density"])),
        ("Connectors", f"{len(summary['connectors']):,}"),
    ]
    if summary["not_welds"]:
        rows.append(("Not welds", listing([shorten(name) for name in summary["not_welds"]], 5)))
    units = "in the file's own units"
    if "element_size" in summary:
        units = "meshed in mm"
        rows.insert(2, ("Element size", _values(summary["element_size"])))
    lines = [f"{summary['file']}: {summary['format']}, {units}", ""]
    lines += [f"{label:<17}{text}" for label, text in rows]
    for heading, key in (("Part", "parts"), ("Property", "properties"), ("Set", "sets")):
        lines += _group_lines(heading, summary[key])
    if summary["warnings"]:
        lines += ["", *(f"Warning: {shorten(warning, 2000)}" for warning in summary["warnings"])]
    return "\n".join(lines)


def _group_lines(heading: str, groups: Sequence[Mapping[str, Any]]) -> list[str]:
    if not groups:
        return []
    rows = [(heading, "Elements", "Thickness")] + [
        (
            shorten(str(group.get("name", group.get("id"))), 80),
            f"{group['elements']:,}",
            _values(group["thickness"]),
        )
        for group in groups[:_MOST_ROWS]
    ]
    width = max(len(row[0]) for row in rows)
    more = [f"and {len(groups) - _MOST_ROWS:,} more, which --json lists"] if len(groups) > _MOST_ROWS else []
    return ["", *(f"{name:<{width}}  {count:>9}  {thickness}" for name, count, thickness in rows), *more]


def _values(values: Sequence[float]) -> str:
    if len(values) > 12:
        return f"{len(values):,} values from {values[0]:.6g} to {values[-1]:.6g}"
    return ", ".join(f"{value:.6g}" for value in values) or "not given"
