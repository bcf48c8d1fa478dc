"""Condensing one part on one thread: by dense fronts and by SciPy's splu."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from threadpoolctl import threadpool_limits
from timing import best_of
from unit import MEMBER, ROOT

import compliant
from compliant.fem.factor import Factor, springs_for
from compliant.fem.stiffness import rigid_motions, stiffness_matrix
from compliant.study.model import build_model

if __name__ == "__main__":
    case = compliant.load(MEMBER / "contact.toml" if MEMBER.exists() else ROOT / "cases/rocker.toml")
    part = max(build_model(case).line.ports.parts, key=lambda own: len(own.mesh.points))
    stiffness, rigid = stiffness_matrix(part.mesh), rigid_motions(part.mesh)
    order = Factor.of(stiffness, rigid).order
    held = (stiffness.tocsr() + sparse.diags_array(springs_for(stiffness, rigid)))[order][:, order].tocsc()
    jobs = {
        "Dense fronts": lambda: Factor.of(stiffness, rigid).flexibility(part.ports),
        "splu in the same order, the factor alone": lambda: splu(
            held, permc_spec="NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True}
        ),
    }
    with threadpool_limits(1):
        times = best_of(5, *jobs.values())
    print(f"{part.name}: {part.ports.shape[1]:,} unknowns, {part.ports.shape[0]} ports")
    for name, seconds in zip(jobs, times, strict=True):
        print(f"{name}: {seconds:.2f} s, {seconds / times[0]:.1f} times as long")
