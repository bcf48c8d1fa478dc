"""The dates of measured parts, and the order that they give."""

import pytest

from compliant.readers.tables import read_measurements, time_order


@pytest.mark.parametrize(
    ("times", "order"),
    [
        (["2026-03-02", "2026-01-05 14:00", "2026-01-05T09:30:00"], [2, 1, 0]),
        (["02.03.2026/08:00:00", "03.02.2026/08:00:00", "01.04.26/08:00:00"], [1, 0, 2]),
        (["3/2/2026 1:05 PM", "3/2/2026 12:30 AM", "3/14/2026 9:00 am"], [1, 0, 2]),
        (["01/02/2026", "02/02/2026", "01/03/2026"], [0, 1, 2]),  # sorted only with the day first
        (["02/01/2026", "02/02/2026", "03/01/2026"], [0, 1, 2]),
        (["2026-03-02", "2026-03-02", "2026-03-01", "2026-03-01"], [3, 2, 1, 0]),  # within a day too
        (["01/03/2026", "04/05/2026", "02/01/2026"], None),
        (["2026-03-02", "", "2026-03-01"], None),
        (["early", "late"], None),
    ],
)
def test_dates_give_an_order_unless_they_are_unclear(times, order):
    assert time_order(times) == order


@pytest.mark.parametrize(
    "text",
    [
        "Serial;Datum;Uhrzeit;A\nk;02.03.2026;08:00;0,1\nc;01.03.2026;09:00;0,2\n",
        "serial,point,deviation,Measurement date\nk,A,0.1,2026-03-02\nc,A,0.2,2026-03-01\n",
        "K0100 1\nK2001/1 A\nK2101/1 0\nK0001/1 0.1\nK0004/1 02.03.2026/08:00:00\n"
        "K0001/1 0.2\nK0004/1 01.03.2026/09:00:00\n",
    ],
    ids=["wide", "long", "Q-DAS"],
)
def test_each_layout_keeps_its_dates_when_files_are_pooled(tmp_path, text):
    (first := tmp_path / ("a.dfq" if text.startswith("K0100") else "a.csv")).write_text(text)
    (second := tmp_path / "b.csv").write_text("serial,date,A\ns3,2026-02-01,0.3\ns4,2026-04-01,0.4\n")
    measured = read_measurements([first, second], names=["A"], dated=True)
    assert measured.deviations[time_order(measured.times), 0].tolist() == [0.3, 0.2, 0.1, 0.4]
