"""Results that come in several files, or as several exports in one."""

import numpy as np
import pytest
from tables.files import DESCRIPTION, DEVIATIONS, DFQ_FIELDS, DFQ_LINES, NAMES, SERIALS, qif, saved

from compliant.errors import InputError
from compliant.readers.tables import read_measurements, table_files

HOOD = DFQ_FIELDS.replace("door", "hood").replace("1270.624", "1271")


def export(serial, first, second=-30.5):
    return f"{DESCRIPTION}K0001/1 {first}\nK0001/2 {second}\n" + f"K0014/0 {serial}\n" * bool(serial)


def read(folder, files, names=NAMES, **options):
    for name, content in files.items():
        saved(folder, content, name)
    return read_measurements(table_files([folder], []), names, **options)


@pytest.mark.parametrize("serial", ["S{}", ""])
def test_each_part_may_have_a_file_or_an_export_of_its_own(tmp_path, serial):
    files = {f"part{n}.dfq": export(serial.format(n), 1270 + n / 10) for n in (1, 2, 10)}
    apart = read(tmp_path, files)
    joined = read_measurements(saved(tmp_path, "".join(files.values()), "all.dfq"), NAMES)
    for table in (apart, joined):
        np.testing.assert_allclose(table.deviations, [[0.1, 0], [0.2, 0], [1, 0]], atol=1e-9)
        assert table.warnings == ()


def test_qif_files_without_serials_are_different_parts(tmp_path):
    text = qif().replace("SerialNumber", "Other")
    np.testing.assert_allclose(
        read(tmp_path, {"a.qif": text, "b.QIF": text}).deviations, DEVIATIONS * 2, atol=1e-9
    )


def test_a_description_with_its_values_counts_once(tmp_path):
    table = read(tmp_path, {"a.dfd": DESCRIPTION, "a.dfx": DFQ_LINES.removeprefix(DESCRIPTION)})
    assert (table.serials, table.warnings) == (SERIALS, ())


def test_files_may_hold_different_points_of_the_same_parts(tmp_path):
    table = read(tmp_path, {"a.csv": "serial,A1\nS1,0.1\nS2,0.2", "b.csv": "serial,A2\nS2,0.4\nS3,0.5"})
    np.testing.assert_allclose(table.deviations, [[0.1, np.nan], [0.2, 0.4], [np.nan, 0.5]])


def test_a_copy_counts_once_and_a_repeated_serial_is_mentioned(tmp_path):
    table = read(
        tmp_path, {"a.dfq": export("S1", 1270), "b.dfq": export("S1", 1270), "c.dfq": export("S1", 1271)}
    )
    assert table.deviations[:, 0].tolist() == [0, 1]
    assert ("count once" in table.warnings[0], "serials repeat" in table.warnings[1]) == (True, True)


def test_opposite_directions_are_brought_to_one(tmp_path):
    head = "serial,point,axis,deviation\n"
    table = read(tmp_path, {"a.csv": head + "S1,A1,z,0.1", "b.csv": head + "S2,A1,-z,0.2"}, ["A1"])
    assert table.deviations.ravel().tolist() == [0.1, -0.2]
    with pytest.raises(InputError, match=r"c\.csv.*another nominal direction"):
        read(tmp_path, {"c.csv": head + "S3,A1,y,0.2"}, ["A1"])


@pytest.mark.parametrize(
    "files",
    [
        {"a.dfq": DFQ_FIELDS, "b.dfq": HOOD},
        {"a.dfq": DFQ_FIELDS + HOOD},
        {"a.dfq": (DFQ_FIELDS + HOOD).replace("K0100 2\n", "").replace("K1001/1", "K1001")},
        {"a.dfq": DFQ_FIELDS + "K1001/1 hood\n" + HOOD[len(DESCRIPTION) :]},
    ],
    ids=["two files", "joined", "no K0100", "no second description"],
)
def test_two_kinds_of_part_are_not_pooled(tmp_path, files):
    with pytest.raises(InputError, match=r'"door".*"hood".*where = \{ K1001 = "hood" \}'):
        read(tmp_path, files)
    for kind, first in (("door", 0.624), ("hood", 1)):
        table = read(tmp_path, {}, where={"K1001": kind})
        assert (table.serials, table.deviations[0, 0]) == (SERIALS, pytest.approx(first))
    with pytest.raises(InputError, match='no characteristic has K1001 = "roof"'):
        read(tmp_path, {}, where={"K1001": "roof"})


def test_a_point_that_no_file_has_is_named(tmp_path):
    with pytest.raises(InputError, match='readings of "A3"'):
        read(tmp_path, {"a.dfq": export("S1", 1270), "b.dfq": export("S2", 1270)}, ["A1", "A3"])


def test_the_same_warning_of_many_files_is_given_once(tmp_path):
    files = {f"{n}.dfq": export(f"S{n}", 1270).replace("K2101/1", "K2100/1") for n in range(4)}
    (warning,) = read(tmp_path, files).warnings
    assert warning.endswith("its target (K2100), 1270 mm. The same holds for 3 more.")


def test_a_batch_holds_until_a_line_gives_another(tmp_path):
    batches = ["\x14\x14\x14#A", "", "\x14\x14\x14#B", "", "\x14\x14\x14#A", "\x14\x14\x14#", ""]
    lines = "".join(f"1270.{n}\x140{batch}\n" for n, batch in enumerate(batches))
    table = read(tmp_path, {"a.dfq": DESCRIPTION + lines}, ["A1"], where={"K0006": "A"})
    np.testing.assert_allclose(table.deviations.ravel(), [0, 0.1, 0.4])
    assert "line 11" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (DFQ_FIELDS.replace("K2142/1", "K2145/1 2\nK2142/1"), "K2145"),
        (DFQ_FIELDS.replace("K0001/1 ", "K0001/1/0/1/2 "), "gauge study"),
    ],
)
def test_a_field_that_is_not_applied_is_mentioned(tmp_path, text, warning):
    assert warning in read(tmp_path, {"a.dfq": text}).warnings[0]


def test_without_nominals_the_mean_is_that_of_all_the_files(tmp_path):
    files = {f"{n}.dfq": f"K2002/1 P1\nK0001/1 {value}\n" for n, value in enumerate((100.1, 100.2, 100.6))}
    table = read(tmp_path, files, None)
    np.testing.assert_allclose(table.deviations, [[-0.2], [-0.1], [0.3]])
    [warning] = table.warnings
    assert "100.3 mm" in warning


def test_files_of_the_same_points_stay_apart_though_their_gaps_interlock(tmp_path):
    files = {"a.csv": "point,deviation\nP1,0.1\nP2,n/a\n", "b.csv": "point,deviation\nP1,n/a\nP2,0.3\n"}
    np.testing.assert_equal(read(tmp_path, files, ["P1", "P2"]).deviations, [[0.1, np.nan], [np.nan, 0.3]])
