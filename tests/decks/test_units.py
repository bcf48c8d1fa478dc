"""Steel in the systems of units that decks in millimetres have."""

import pytest
from decks.writers import values_of

from compliant import Case
from compliant.errors import Faults
from compliant.model.parts import PartReader
from compliant.stages import Stages

PLATE = "*KEYWORD\n*NODE\n1,0,0\n2,50,0\n3,50,50\n4,0,50\n*ELEMENT_SHELL\n1,1,1,2,3,4\n*PART\na\n1,1,1\n"


@pytest.mark.parametrize("is_stated", [False, True])
@pytest.mark.parametrize(
    ("units", "material"),
    [
        ("mm", "7.85e-9,2.1e5"),
        ("mm-ms-kg", "7.85e-6,210"),
        ("mm-ms-g", "7.85e-3,2.1e5"),
        ("mm-s-kg", "7.85e-6,2.1e8"),
    ],
)
def test_a_deck_in_crash_units_gives_steel(tmp_path, units, material, is_stated):
    (tmp_path / "a.k").write_text(f"{PLATE}*SECTION_SHELL\n1\n.8\n*MAT_ELASTIC\n1,{material},.3\n*END")
    part = {"mesh": "a.k", "units": units if is_stated else None}
    tables = {"format": 1, "parts": {"a": part}, "stations": [{"name": "s", "parts": ["a"]}]}
    reader = PartReader(Case.from_dict(tables, tmp_path), warnings := [], Stages())
    reader.read_all(Faults())
    assert values_of(reader.meshes["a"], "youngs_modulus") == pytest.approx([210_000])
    assert values_of(reader.meshes["a"], "density") == pytest.approx([7850])
    assert [f'"{units}"' in warning for warning in warnings] == ([] if is_stated or units == "mm" else [True])
