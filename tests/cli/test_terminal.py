"""Warnings and progress in long runs."""

import threading

from compliant.cli import progress_log
from compliant.cli.terminal import print_warnings


def test_many_warnings_of_one_kind_are_counted_and_others_stay(capsys):
    alike = [
        f'stations "s{n}": part "p{n}" moves by up to {n * 400.5:,} mm. Treat it as rough.' for n in range(90)
    ]
    few = [f'Part "p{n}" is in no station and is left out.' for n in range(10)]
    print_warnings([*alike, *few], "results.json")
    lines = [line.removeprefix("Warning: ") for line in capsys.readouterr().err.splitlines()]
    assert lines == [*alike[:3], "87 more like the last one. results.json lists them all.", *few]


def test_a_log_is_silent_at_first_and_then_has_a_line_for_each_stage_and_half_minute():
    log = progress_log.ProgressLog("Reading the case")
    assert (log.line(19), log.line(20), log.line(21)) == (None, "[0:20] Reading the case", None)
    log.note("Condensing: floor", 1, 4)
    assert log.line(35) == "[0:35] Condensing: floor (25%)"
    log.note("Condensing: roof", 3, 4)
    assert (log.line(64), log.line(65)) == (None, "[1:05] Condensing: roof (75%)")


def test_a_log_gets_lines_during_a_step_that_reports_nothing(monkeypatch):
    monkeypatch.setattr(progress_log, "SILENCE", 0)
    monkeypatch.setattr(progress_log, "TICK", 0.001)
    written = threading.Event()
    with progress_log.logged_progress("Reading", lambda _: written.set()):
        assert written.wait(60)
