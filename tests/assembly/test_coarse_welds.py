"""Welds that are set one by one lock the slope of the sheets, which a disc must read on ordinary meshes."""

import pytest
from grids import plate

from cases import point, run, weld

# The mean beside the first weld and beside the last, on OpenSees 3.7.1 ShellMITC4 elements of 1.25 mm.
# Its discs read flat elements, and the first is -0.182, -0.312 and -0.400 at 10, 5 and 2.5 mm.
CONVERGED = -0.429, 0.710


def held(part, near, far, z):
    pads = [point(f"{part}-{x}-{y}", part, (x, y, z)) for x in (near, far) for y in (10, 150)]
    return [
        *pads,
        point(f"{part}-pin", part, (near, 80, z), "xy"),
        point(f"{part}-slot", part, (far, 80, z), "y"),
    ]


def bent(part, z, *means):
    places = zip((30, 80, 130), means, strict=True)
    points = [{"at": [270, y, z], "direction": "z", "mean": mean} for y, mean in places]
    return {"part": part, "model": "points", "points": points}


def sequence(tmp_path, size, **keys):
    grid = 300, 160, round(300 / size), round(160 / size)
    meshes = {
        "lower": plate(*grid, thickness=1.0),
        "upper": plate(*grid, origin=(240, 0, 1.25), thickness=1.5),
    }
    station = {
        "name": "weld",
        "parts": list(meshes),
        "gun": "balanced",
        "sequence": "listed",
        "locators": held("lower", 10, 90, 0) + held("upper", 530, 450, 1.25),
        "welds": [weld(f"W{y}", meshes, (270, y, 0.62)) for y in (30, 80, 130)],
    }
    return run(
        tmp_path,
        meshes,
        stations=[station],
        variation=[bent("lower", 0, 1.5, 0.8, -0.5), bent("upper", 1.25, -1.0, 0.2, 1.0)],
        measures=[point(f"at-{y}", "lower", (270, y, 0)) for y in (10, 150)],
        **keys,
    )


@pytest.mark.parametrize(
    ("slopes", "size", "allowed"), [("nodes", 10, 0.03), ("nodes", 5, 0.01), ("elements", 2.5, 0.04)]
)
def test_a_sequence_of_welds_gives_the_means_of_a_fine_mesh(tmp_path, slopes, size, allowed):
    results = sequence(tmp_path, size, slopes=slopes)
    assert [measure.mean for measure in results.measures.values()] == pytest.approx(CONVERGED, abs=allowed)


def test_a_sequence_on_coarse_elements_warns_unless_the_case_chooses_its_slopes(tmp_path):
    cases = sequence(tmp_path, 10), sequence(tmp_path, 10, slopes="elements")
    assert [any('`slopes = "nodes"`' in w for w in each.warnings) for each in cases] == [True, False]
