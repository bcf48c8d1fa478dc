"""The time and the memory of a run on many large scans of a stamped part, against reading them alone."""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyvista
from stampings import Stamping, add_arguments

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from channels import mesh_face, scanned


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--scans", type=int, default=20)
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--format", choices=["ply", "xyz"], default="ply")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    stamping = Stamping(options.case, options.part)
    truth, mesh = stamping.truths["Springback"], stamping.on.mesh
    shapes = truth @ rng.normal(size=(truth.shape[2], options.scans))
    with tempfile.TemporaryDirectory() as name:
        folder, files = Path(name), [Path(name) / f"{n}.{options.format}" for n in range(options.scans)]
        for number, file in enumerate(files):
            cloud = scanned(rng, mesh_face(rng, mesh, shapes[:, :, number], options.points))
            if options.format == "xyz":
                np.savetxt(file, cloud, "%.4f")
            else:
                pyvista.PolyData(cloud.astype(np.float32)).save(file)
        case = stamping.with_variation(folder, {"model": "scans", "files": f"*.{options.format}"})
        start = time.perf_counter()
        for file in files:
            (np.loadtxt if options.format == "xyz" else pyvista.read)(file)
        reading, start = time.perf_counter() - start, time.perf_counter()
        command = [
            Path(sys.executable).with_name("compliant"),
            "covariance",
            case.path,
            "--out",
            folder / "out",
        ]
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"COMPLIANT_CACHE_MB": "0"})
        seconds = time.perf_counter() - start
        std = pyvista.read(next((folder / "out").glob("*-patterns.vtu")))["std"]
    memory = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    true = shapes.std(axis=2, ddof=1)
    print(
        f"{options.scans} scans of {options.points:,} points on {len(mesh.points):,} nodes: {seconds:.0f} s,"
    )
    print(f"{seconds / reading:.0f} times as long as reading the files. Largest process: {memory:.1f} GB.")
    print(f"The field of σ is off by {np.linalg.norm(std - true) / np.linalg.norm(true):.1%}, as an RMS.")


if __name__ == "__main__":
    main()
