"""One contact solve against scipy.optimize.nnls, on the problems that a run meets, with one thread each."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls
from threadpoolctl import threadpool_limits
from timing import best_of
from unit import MEMBER, ROOT

import compliant
from compliant.assembly.complementarity import contact_forces
from compliant.assembly.step import with_contact
from compliant.design.gain import Design
from compliant.model.build import build_model
from compliant.sampling.distribution import SampleSet
from compliant.workers import Workers

SAMPLES = 100


def compare(matrix, gaps):
    """Both start from no contact. The factor and the right-hand sides that nnls needs are not timed."""
    upper = np.ascontiguousarray(cholesky(matrix))
    sides, none = -solve_triangular(upper, gaps, trans="T").T.copy(), np.zeros(gaps.shape)

    def theirs():
        return np.array([nnls(upper, side)[0] for side in sides]).T

    def ours():
        return contact_forces(matrix, gaps, none)[0]

    difference = np.abs(matrix @ (ours() - theirs())).max()
    slow, fast = (1000 * seconds / SAMPLES for seconds in best_of(3, theirs, ours))
    print(
        f"{len(matrix)} points, {np.count_nonzero(ours()) / SAMPLES:.0f} touching: nnls {slow:.2f} ms, ours "
        f"{fast:.3f} ms: {slow / fast:.0f} times as fast; gaps differ by {difference:.0e} mm"
    )


if __name__ == "__main__":
    case, problems = MEMBER / "contact.toml" if MEMBER.exists() else ROOT / "cases/rocker.toml", []

    def recorded(step, gaps, guess):
        problems.append((step.gap_flexibility, gaps))
        return with_contact(step, gaps, guess)

    with threadpool_limits(1):
        design = Design.of(build_model(compliant.load(case)), Workers())
        design.line.solver.build(
            design.line.inputs(SampleSet(design.sources, 0, SAMPLES), 0, SAMPLES), recorded
        )
        for problem in (problems[0], problems[-1]):  # the first step, and the last release
            compare(*problem)
