"""What `compliant covariance` writes: each part's covariance and its leading patterns."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from compliant.design.covariance import PartCovariance
from compliant.design.model_comparison import ModelComparison
from compliant.report.figures import correlation
from compliant.report.pictures.launch import draw
from compliant.report.pictures.spec import Marks, Picture
from compliant.report.staging import FileNames, Stage, staged
from compliant.report.text_files import public_fields, write_csv, write_json, write_matrix
from compliant.report.variation import pattern_picture
from compliant.vtu import write_vtu

_IN_OTHER_FILES = {"part", "mesh", "patterns", "covariance", "std_field", "mean_field", "is_point"}


def write_covariances(
    parts: Sequence[PartCovariance],
    folder: str | os.PathLike[str],
    pictures: bool = True,
    comparison: ModelComparison | None = None,
) -> list[str]:
    """Write covariance.json, and for each part CSV files, a VTU and pictures. Returns notes for the user."""
    names, entries, wanted = FileNames(), {}, []
    with staged(folder, "covariance") as stage:
        for part in parts:
            stem = names.of(part.part)
            entries[part.part] = _write_part(part, stem, stage)
            wanted += [_pattern_picture(part, stem, number) for number in range(len(part.shares))]
        write_json(stage.path("covariance.json"), {"parts": entries, "comparison": comparison})
        if comparison:
            rows = [
                [name, spread.unit, *spread.std.values(), spread.least, spread.most, spread.factor]
                for name, spread in comparison.measures.items()
            ]
            header = ["measure", "unit", *comparison.models, "least", "most", "factor"]
            write_csv(stage.path("model-comparison.csv"), header, rows)
        draw(wanted if pictures else [], stage)
    return stage.notes


def _write_part(part: PartCovariance, stem: str, stage: Stage) -> dict[str, Any]:
    """Write one part's CSV files and VTU, and return its entry in covariance.json."""
    files = {key: f"{stem}-{key}.csv" for key in ("mean", "covariance", "correlation")}
    files["patterns"] = f"{stem}-patterns.vtu"
    sources, std = part.sources, np.sqrt(np.maximum(np.diag(part.covariance), 0))
    write_csv(
        stage.path(files["mean"]),
        ["source", "mean", "std", "x", "y", "z"],
        zip(sources, part.mean, std, *part.positions.T, strict=True),
    )
    write_matrix(stage.path(files["covariance"]), "covariance (mm²)", sources, sources, part.covariance)
    write_matrix(
        stage.path(files["correlation"]), "correlation", sources, sources, correlation(part.covariance)
    )
    patterns = {f"pattern_{number + 1}": part.patterns[:, :, number] for number in range(len(part.shares))}
    write_vtu(
        stage.path(files["patterns"]), part.mesh, patterns | {"mean": part.mean_field, "std": part.std_field}
    )
    entry = public_fields(part, without=_IN_OTHER_FILES)
    return {"files": files} | entry | {"std": std}


def _pattern_picture(part: PartCovariance, stem: str, number: int) -> Picture:
    title = f"{part.part}: pattern {number + 1}, {part.shares[number]:.1f}% of the variance"
    picture = pattern_picture(
        f"{stem}-pattern-{number + 1}.png", title, part.mesh, part.patterns[:, :, number]
    )
    if number:
        picture["subtitle"] += f" Patterns 1 to {number + 1} make {part.shares[: number + 1].sum():.1f}%."
    if len(points := np.unique(part.positions[part.is_point], axis=0)):
        picture["marks"] = [Marks(legend="Source point", symbol="dot", colour="#000000", positions=points)]
    return picture
