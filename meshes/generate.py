"""Write the synthetic meshes of the shipped examples."""

import argparse
from pathlib import Path

import door
import drawer
import hinge_panel
import hood
import lap_joint
import rocker
import roof
import stiffened_panel
import wheel_housing
from deck import write_deck

EXAMPLES = (wheel_housing, lap_joint, rocker, hinge_panel, drawer, hood, stiffened_panel, door, roof)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--out", type=Path, default=Path(__file__).parent, metavar="DIR", help="default: beside this script"
    )
    parser.add_argument(
        "--refine", type=int, default=1, metavar="N", help="divide every element edge into N (default: 1)"
    )
    options = parser.parse_args()
    if options.refine < 1:
        parser.error(f"--refine must be 1 or more, not {options.refine}")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
        for example in EXAMPLES:
            for part in example.parts(options.refine):
                print(f"{write_deck(part, options.out)}: {len(part.mesh.elements)} elements")
    except OSError as error:
        parser.error(f"cannot write to {options.out}: {error.strerror}")


if __name__ == "__main__":
    main()
