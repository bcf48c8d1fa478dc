"""Time and memory of whole runs on the synthetic floor, as each of its sizes grows. Arguments name series."""

import json
import sys
import tempfile
from pathlib import Path

from floor import write_floor
from processes import Command

SERIES = {
    "nodes": [{"nodes": factor} for factor in (1, 4, 16)],
    "welds": [{"welds": factor} for factor in (2, 4, 8)],
    "welds, one by one": [{"welds": factor, "sequence": "listed"} for factor in (1, 2, 4, 8)],
    "contact points": [{"contact": spacing} for spacing in (40, 20, 10, 5)],
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        command = Command(Path(scratch))
        command.run(write_floor(Path(scratch, "floor"), contact=40), 100)
        command.run(write_floor(Path(scratch, "floor")), 100)
        for series in sys.argv[1:] or SERIES:
            for sizes in SERIES[series]:
                case = write_floor(Path(scratch, "floor"), **sizes)
                samples = 10**4 if "contact" in sizes else 10**5
                new, cached = command.run(case, samples), command.run(case, samples, cached=True)
                results = json.loads(Path(scratch, "out/results.json").read_text())
                contact = results["contact"]
                print(
                    f"{series}, {sizes}: {new.seconds:.1f} s and {new.gigabytes:.2f} GB; cached "
                    f"{cached.seconds:.1f} s and {cached.gigabytes:.2f} GB; {len(results['sources'])} sources"
                    + (f"; {contact['points']} points" if contact else ""),
                    flush=True,
                )
