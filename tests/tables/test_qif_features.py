"""QIF planes, holes, studs and probe centres. Each expected value follows from the geometry given."""

import base64

import numpy as np
import pytest
from tables.files import saved

from compliant.errors import InputError
from compliant.readers.tables import read_measurements

SURFACE = "<Location>10 20 0</Location><Normal>0 0 1</Normal>"
AXIS = "<Axis><AxisPoint>{}</AxisPoint><Direction>{}</Direction></Axis>"
UPRIGHT = AXIS.format("10 20 0", "0 0 1")
WHOLE = "<PointList><WholePointSetId>9</WholePointSetId></PointList>"
RAW = "<Compensated>false</Compensated><ProbeRadius>1.5</ProbeRadius>"


def binary(values, kind="<f8"):
    return base64.b64encode(np.array(values, dtype=kind).tobytes()).decode()


@pytest.fixture
def read(tmp_path):
    def read(kind, nominal, measured, directions=None, points="", item=""):
        text = f"""<QIFDocument><FileUnits><PrimaryUnits><LinearUnit><UnitName>mm</UnitName></LinearUnit>
        </PrimaryUnits></FileUnits><{kind}FeatureNominal id="1">{nominal}</{kind}FeatureNominal>
        <{kind}FeatureItem id="2"><FeatureNominalId>1</FeatureNominalId><FeatureName>A</FeatureName>{item}
        </{kind}FeatureItem><MeasurementResults id="3"><MeasuredFeatures><{kind}FeatureMeasurement id="4">
        <FeatureItemId>2</FeatureItemId>{measured}</{kind}FeatureMeasurement></MeasuredFeatures>
        <MeasuredPointSet id="9">{points}</MeasuredPointSet></MeasurementResults></QIFDocument>"""
        return read_measurements(
            saved(tmp_path, text, "a.qif"), directions and [*directions], directions=directions
        )

    return read


@pytest.mark.parametrize("normal", ["-0.02 0 1", "0.02 0 -1"])
def test_a_tilted_plane_is_read_at_its_nominal_location(read, normal):
    table = read("Plane", SURFACE, f"<Location>40 20 1.1</Location><Normal>{normal}</Normal>")
    assert table.deviations[0] == pytest.approx([0.5])


@pytest.mark.parametrize("kind", ["Cylinder", "Cone", "CylindricalSegment"])
def test_a_leaning_stud_is_read_where_its_axis_passes_the_nominal_point(read, kind):
    measured = AXIS.format("10.7 20.2 20", "-0.01 0 -1")
    table = read(kind, UPRIGHT, measured)
    assert (table.names, table.deviations[0]) == (("A-x", "A-y"), pytest.approx([0.5, 0.2]))
    assert read(kind, UPRIGHT, measured, {"A": (0.6, 0.8, 0)}).deviations[0] == pytest.approx([0.46])


def test_a_hole_is_read_along_the_direction_of_the_case(read):
    table = read("Circle", SURFACE, "<Location>10.3 20 0.1</Location>", {"A": (-1, 0, 0)})
    assert table.deviations[0] == pytest.approx([-0.3])


@pytest.mark.parametrize(
    ("location", "listed", "points"),
    [
        (1.7, WHOLE, f"<Points>10 20 1.7</Points>{RAW}"),
        (0.2, WHOLE, f"<Points>10 20 1.7</Points>{RAW}"),
        (0.2, WHOLE, f"<Points>10 20 0.2</Points>{RAW.replace('false', 'true')}"),
        (-1.3, WHOLE, f"<Points>10 20 -1.3</Points><Normals>0 0 -1</Normals>{RAW}"),
        (
            1.7,
            '<PointList><SinglePointSetId index="2">9</SinglePointSetId></PointList>',
            "<Points>0 0 9 10 20 1.7</Points><Compensations>0 0</Compensations>"
            "<ProbeRadii>1 1.5</ProbeRadii>",
        ),
        (
            1.7,
            WHOLE,
            f"<BinaryPoints>{binary([10, 20, 1.7])}</BinaryPoints><BinaryCompensated>{binary([0], 'u1')}"
            f"</BinaryCompensated><BinaryProbeRadii>{binary([1.5])}</BinaryProbeRadii>",
        ),
    ],
    ids=["centre", "moved already", "compensated", "from below", "one of a set", "binary"],
)
@pytest.mark.parametrize("kind", ["Point", "Plane"])
def test_the_radius_of_the_probe_is_taken_off_once(read, kind, location, listed, points):
    table = read(kind, SURFACE, f"{listed}<Location>10 20 {location}</Location>", points=points)
    assert table.deviations[0] == pytest.approx([0.2])
    assert bool(table.warnings) == (location != 0.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("Cylinder", UPRIGHT, UPRIGHT, {"A": (0, 0, 1)}), "across its axis"),
        (("Plane", SURFACE, SURFACE, {"A-x": (1, 0, 0)}), "along its normal"),
        (("Plane", SURFACE, SURFACE.replace("0 0 1", "1 0 0")), "turned by over"),
        (
            ("Point", SURFACE, WHOLE + SURFACE, None, "<Points>10 20 0</Points><Compensated>0</Compensated>"),
            "no ProbeRadius",
        ),
        (("Point", SURFACE, WHOLE + SURFACE, None, f"<Points>10 20</Points>{RAW}"), "cannot be read"),
        (
            ("Point", SURFACE, SURFACE, None, "", "<DeterminationMode><Set/></DeterminationMode>"),
            "no feature has",
        ),
    ],
)
def test_what_a_feature_does_not_tell_is_refused(read, arguments, message):
    with pytest.raises(InputError, match=message):
        read(*arguments)
