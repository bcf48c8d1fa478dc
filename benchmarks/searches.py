"""What the searches gain on the wheel housing, and the best of 200 random weld orders."""

import tempfile
from pathlib import Path

import numpy as np

import compliant
from compliant.design.gain import Design
from compliant.design.objective import Objective, Trials
from compliant.design.optimization import Settings, optimize_locators, optimize_sequence
from compliant.design.orders import Orders
from compliant.model.build import build_model
from compliant.workers import Workers

CASE = Path(__file__).parents[1] / "cases/wheel-housing.toml"

if __name__ == "__main__":
    case = compliant.load(CASE)
    for search in (optimize_locators, optimize_sequence):
        optimization = search(case, Settings(seconds=60))
        gain = optimization.gain
        low, high = (end / gain.before for end in gain.interval)
        print(
            f"{optimization.kind}: {optimization.trials:,} trials in {optimization.seconds:.0f} s "
            f"({optimization.ended}); "
            f"{gain.before:.4f} to {gain.after:.4f} mm, {1 - gain.after / gain.before:.1%} "
            f"({low:.1%} to {high:.1%})"
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "optimized.toml"
        optimization.case.save(path)
        model = build_model(compliant.load(path))
    design = Design.of(model, Workers(), {0: model.line.ports.stack([])})
    orders, random = (
        Orders(design.line, Trials(design.line, design.sources, Objective.of(model), 0)),
        np.random.default_rng(0),
    )
    drawn = [orders.rms(tuple(random.permutation(orders.start).tolist())).max() for _ in range(200)]
    print(
        f"exactly: the search's order {orders.rms(orders.start).max():.4f} mm; 200 random orders "
        f"{min(drawn):.4f} to {max(drawn):.4f} mm"
    )
