"""What the cheaper kinds of contact cost in accuracy, on the same samples of the synthetic body."""

import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from body import with_contact, with_new_contact, write_body
from processes import Command

import compliant
from compliant.model import contact


def moments(path, samples):
    """The measures' means and σ in mm, (2, measures)."""
    start, results = time.perf_counter(), compliant.simulate(compliant.load(path), samples=samples, seed=1)
    points = f"{results.contact.points:,} points, " if results.contact else ""
    print(f"  {path.stem}: {points}{time.perf_counter() - start:.0f} s", flush=True)
    return np.array([(measure.mean, measure.std) for measure in results.measures.values()]).T


def report(name, figures, reference):
    mean, std = np.abs(figures - reference)
    ratios = std / reference[1]
    print(
        f"{name}: means differ by {np.median(mean):.3f} mm at the median and {mean.max():.3f} mm at most "
        f"({(mean / reference[1]).max():.2f} σ); σ by {np.median(ratios):.1%} and {ratios.max():.1%}",
        flush=True,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        command = Command(Path(scratch))
        full = moments(write_body(command, "small", with_contact), 1000)
        report(
            'Small body, "new" against true',
            moments(write_body(command, "small", with_new_contact), 1000),
            full,
        )
        report("Small body, no contact against true", moments(write_body(command, "small"), 100_000), full)
        tenth = write_body(command, "tenth", with_new_contact)
        usual = moments(tenth, 250)
        with mock.patch.object(contact, "POINT_BUDGET", contact.POINT_BUDGET // 10):
            report("A tenth, with a tenth of the budget of points against all", moments(tenth, 250), usual)
        report("A tenth, no contact against all", moments(write_body(command, "tenth"), 100_000), usual)
