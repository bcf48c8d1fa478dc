"""What the searches gain on the wheel housing, and the best of 200 random weld orders."""

import tempfile
from pathlib import Path

import numpy as np

import compliant
from compliant.design.objective import Objective, Trials
from compliant.design.optimization import Settings, optimize_locators, optimize_sequence
from compliant.design.orders import Orders
from compliant.model.build import build_model
from compliant.response.line import Solution

CASE = Path(__file__).parents[1] / "cases/wheel-housing.toml"

if __name__ == "__main__":
    case = compliant.load(CASE)
    for search in (optimize_locators, optimize_sequence):
        found = search(case, Settings(seconds=60))
        gain = found.gain
        low, high = (end / gain.before for end in gain.interval)
        print(
            f"{found.kind}: {found.trials:,} trials in {found.seconds:.0f} s ({found.ended}); "
            f"{gain.before:.4f} to {gain.after:.4f} mm, {1 - gain.after / gain.before:.1%} "
            f"({low:.1%} to {high:.1%})"
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "optimized.toml"
        path.write_text(found._case_text(path.parent), "utf-8")
        solution = Solution(build_model(compliant.load(path)), 1)
    orders, random = Orders(Trials(solution, Objective.of(solution.model), 0), [0]), np.random.default_rng(0)
    drawn = [orders.rms(tuple(random.permutation(orders.start).tolist())).max() for _ in range(200)]
    print(
        f"exactly: the search's order {orders.rms(orders.start).max():.4f} mm; 200 random orders "
        f"{min(drawn):.4f} to {max(drawn):.4f} mm"
    )
