"""Prints the elements' figures for docs/validation.md: PYTHONPATH=tests python -m fem.figures"""

import tempfile
from pathlib import Path
from unittest.mock import patch

from fem import calculix, shell_problems, solid_problems
from fem.patch_problem import patch_flexibilities

from compliant.fem import shell
from compliant.fem.solid import KINDS

SHELLS = ("quad", "mixed", "triangle")
# Each problem, the elements along it for each one across, and the numbers across.
PROBLEMS = (
    (shell_problems.scordelis_lo, 1, (8, 16)),
    (shell_problems.pinched_cylinder, 1, (16, 32)),
    (shell_problems.hemisphere, 1, (8, 32)),
    (shell_problems.twisted_beam, 6, (4,)),
    (shell_problems.twisted_beam_across, 6, (4,)),
    (shell_problems.thin_plate, 1, (16,)),
    (shell_problems.in_plane_cantilever, 6, (2, 8, 24)),
)


def row(*cells):
    print("| " + " | ".join(cell if isinstance(cell, str) else f"{cell:.3f}" for cell in cells) + " |")


def main(folder):
    print("Shells, as shares of the published deflection:", *SHELLS)
    for problem, along, meshes in PROBLEMS:
        for n in meshes:
            row(problem.__name__, f"{along * n} × {n}", *(problem(n, kind) for kind in SHELLS))

    print("\nThe drilling tie, in quads: twisted beam 24 × 4, hemisphere 8 × 8")
    for share in (1e-3, 1e-2, 1e-1, 1):
        with patch.object(shell, "MEAN_DRILLING", share):
            row(f"{share:g}", shell_problems.twisted_beam(4, "quad"), shell_problems.hemisphere(8, "quad"))

    print("\nSolids: cantilever 10 × 1 × 1 and 40 × 4 × 4, plate against shells, bracket against CalculiX")
    for kind in KINDS:
        beams = (solid_problems.cantilever(kind, divisions) for divisions in ((10, 1, 1), (40, 4, 4)))
        differences = (
            solid_problems.plate_against_shells(kind, (24, 12, 1)),
            max(calculix.differences(calculix.bracket(kind), folder)),
        )
        row(kind, *beams, *(f"{difference:.1%}" for difference in differences))

    print("\nHat section against CalculiX")
    for kind in SHELLS:
        differences = calculix.differences(calculix.hat_section(kind), folder, calculix.hat_section("quad"))
        row(kind, f"{max(differences):.1%}")

    print("\nA patch's flexibilities, as shares of those with elements of 0.3125 mm")
    finest = patch_flexibilities(0.3125)
    for size in (10, 5, 2.5, 1.25, 0.625):
        row(f"{size:g}", *patch_flexibilities(size) / finest)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
