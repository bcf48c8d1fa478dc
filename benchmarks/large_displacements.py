"""The estimated error of linear theory, against CalculiX with and without large displacements."""

import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from curved import means, pushed_skin, sagging_strip, twisted_hat

FLAT = 1e9
PROBLEMS = {
    **{
        f"Crowned skin, middle {t:+g} mm": (pushed_skin(3000, t), 12.5)
        for t in (-0.1, -0.25, -0.5, -1, 0.5, 2)
    },
    **{f"Crowned skin, corner {t:+g} mm": (pushed_skin(3000, t, (1, 1)), 12.5) for t in (-1, -10, 30)},
    **{f"Flat skin, middle {t:+g} mm": (pushed_skin(FLAT, t), 12.5) for t in (0.5, 1.5, 4)},
    **{f"Flat skin, corner {t:+g} mm": (pushed_skin(FLAT, t, (1, 1)), 12.5) for t in (2, 8, 20)},
    **{f"Strip of {n} mm, pinned": (sagging_strip(n, "xz"), 10) for n in (200, 250, 300, 450)},
    **{f"Strip of {n} mm, sliding": (sagging_strip(n, "z"), 10) for n in (450, 750)},
    **{f"Hat, corner {t:+g} mm": (twisted_hat(t), 4) for t in (2, 10, 30)},
}

if __name__ == "__main__":
    print("| Problem | Largest reading (mm) | True error | Estimate | Warns |\n" + "| --- " * 5 + "|")
    misses = alarms = 0
    for name, (problem, size) in PROBLEMS.items():
        with tempfile.TemporaryDirectory() as folder:
            small, large = (problem.by_calculix(Path(folder), size, large=each) for each in (False, True))
            results = problem.solved(Path(folder), size, multiple=4)
        # As the product judges it: against the reading, but at least a fifth of the largest and 0.1 mm.
        true = (np.abs(large - small) / np.maximum(np.abs(small), max(0.2 * np.abs(small).max(), 0.1))).max()
        estimate = max(measure.linear_error.share for measure in results.measures.values())
        warns = any("linear theory" in warning for warning in results.warnings)
        misses, alarms = misses + (true > 0.1 and not warns), alarms + (true <= 0.1 and warns)
        reading = np.abs(means(results)).max()
        print(
            f"| {name} | {reading:.2f} | {true:.1%} | {estimate:.1%} | {'yes' if warns else 'no'} |",
            flush=True,
        )
    print(f"\n{len(PROBLEMS)} problems, {misses} misses, {alarms} false alarms")
