"""Where the lap joint's front pads should stand. A pool of processes tries each place; the best is saved."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas

import compliant

PADS = {"thin-pad-3": 16.0, "thin-pad-4": 104.0}  # with the y of each
PLACES = 40.0, 64.0, 88.0, 112.0  # x


def with_pads_at(case: compliant.Case, x: float) -> compliant.Case:
    return case.updated({f"stations.weld.locators.{pad}.at": [x, y, 0.0] for pad, y in PADS.items()})


def main() -> None:
    case = compliant.load(Path(__file__).parents[1] / "cases/lap-joint.toml")
    # A part's variation is defined on its first locators. As datums they stay, so the same parts arrive.
    locators = case.to_dict()["stations"][0]["locators"]
    datums = [
        {"at": tool["at"], "direction": tool["direction"]} for tool in locators if tool["part"] == "thin"
    ]
    case = case.updated({"parts.thin.datums": datums})

    cases = {x: with_pads_at(case, x) for x in PLACES}
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        runs = dict(zip(cases, pool.map(compliant.simulate, cases.values()), strict=True))

    cpk = pandas.DataFrame({x: results.table("measures")["cpk"] for x, results in runs.items()}).T
    print(cpk.rename_axis("Cpk with the pads at x").round(2))
    best = cpk.min(axis="columns").idxmax()
    print(f"The least Cpk is highest at x = {best:g}.", *runs[best].warnings, sep="\n")
    print(compliant.compare(runs[64.0], runs[best]).table().query("kind == 'measure'")[["std_a", "std_b"]])
    cases[best].save("better-pads.toml")


if __name__ == "__main__":
    main()
