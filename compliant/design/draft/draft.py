"""From meshes to a case that runs: parts, welds, stations, locators and measures."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compliant.design.draft.decks import tidy_name
from compliant.design.draft.flanges import proposed_welds
from compliant.design.draft.guesses import Guess, Guesses
from compliant.design.draft.measures import spread_measures
from compliant.design.draft.reading import Stock, free_name, read_stock
from compliant.design.draft.schemes import Scheme, scheme_of
from compliant.design.draft.tree import Workpiece, joined
from compliant.design.draft.writer import CaseWriter, DraftLine
from compliant.mesh import Array
from compliant.readers.decks.sources import listing
from compliant.workers import Workers


@dataclass(frozen=True, eq=False)
class Draft:
    text: str
    counts: dict[str, int]  # of parts, stations, welds and measures, by those nouns in the singular
    extent: list[float]  # of all the parts along x, y and z, in mm
    guesses: dict[Guess, list[str]]  # each with the parts or the stations that it concerns
    warnings: list[str]


def draft_case(meshes: Sequence[Path], table: Path | None, case: Path, workers: Workers) -> Draft:
    """The draft of a case file that will stand at `case`. A `table` of welds replaces the decks'."""
    stock = read_stock(meshes, table, case, workers.progress)
    if not table:
        stock.welds += proposed_welds(stock, workers)
    areas = {name: float(part.sites.areas.sum()) for name, part in stock.features.items()}
    stations, finished = joined(areas, stock.welds)
    if len(finished) > 1:
        stock.warnings.append(_unjoined_warning(finished))

    held = [*(loaded for station in stations for loaded in station.loaded), *finished]
    welds_on = _welds_by_part(stock)

    def scheme(subassembly: Workpiece) -> Scheme:
        welds = np.vstack([welds_on[part] for part in subassembly.parts])
        return scheme_of({part: stock.features[part] for part in subassembly.parts}, welds)

    schemes = dict(zip(held, workers.each("Placing locators", scheme, held), strict=True))
    gauge = [tool["at"] for last in finished for tool in (*schemes[last].datums, *schemes[last].pads)]
    measures = spread_measures(stock.features, np.array(gauge))

    names = ["weld"] if len(stations) == 1 else [f"weld-{number + 1}" for number in range(len(stations))]
    line = DraftLine(
        stations={
            station: free_name(name, stock.parts) for station, name in zip(stations, names, strict=False)
        },
        gauge=free_name("gauge", stock.parts),
        finished=finished,
        schemes=schemes,
        measures=measures,
        has_table=table is not None,
        table=stock.table if len(stations) == 1 else None,
    )
    text = CaseWriter(stock, line, guesses := Guesses()).text(tidy_name(case.stem))
    counts = {
        "part": len(areas),
        "station": len(stations) + 1,
        "weld": len(stock.welds),
        "measure": len(measures),
    }
    points = np.vstack([part.mesh.points for part in stock.features.values()])
    return Draft(
        text, counts, np.ptp(points, axis=0).tolist(), guesses.places, list(dict.fromkeys(stock.warnings))
    )


def _welds_by_part(stock: Stock) -> dict[str, Array]:
    points: dict[str, list[list[float]]] = {part: [] for part in stock.parts}
    for weld in stock.welds:
        for part in weld["parts"]:
            points[part].append(weld["at"])
    return {part: np.reshape(places, (-1, 3)) for part, places in points.items()}


def _unjoined_warning(finished: Sequence[Workpiece]) -> str:
    largest, *others = sorted(finished, key=lambda subassembly: -len(subassembly.parts))
    names = listing([f'"{subassembly.parts[0]}"' for subassembly in others], 6)
    return (
        f'No weld joins {names} to "{largest.parts[0]}", so each stands alone in the gauge. Check that the '
        "meshes have the same units and coordinates, and add the welds that are missing."
    )
