"""`compliant example body`, which generates its files."""

import tomllib

import compliant


def test_the_small_body_loads_and_is_called_synthetic(command, tmp_path):
    assert "synthetic" in next(line for line in command("example").out.splitlines() if "car body" in line)
    assert command("example", "body", "car", "--size", "small", "--contact", "new").status == 0
    text = (tmp_path / "car/body.toml").read_text()
    assert text.startswith("# A synthetic car body of 24 parts, 144 spot welds and 9,108 nodes.")
    *welding, check = tomllib.loads(text)["stations"]
    assert {station["contact"] for station in welding} == {"new"} and "contact" not in check
    assert command("example", "body", "plain", "--size", "small").status == 0
    compliant.load(tmp_path / "plain/body.toml")


def test_the_body_overwrites_nothing_that_differs(command, tmp_path):
    assert [command("example", "body", "--size", "small").status for _ in range(2)] == [0, 0]
    (tmp_path / "body.bdf").unlink()
    refused = command("example", "body", "--size", "small", "--contact", "true")
    assert refused.status == 2 and "body.toml exists and differs" in refused.err
    assert [path.name for path in tmp_path.iterdir()] == ["body.toml"]


def test_other_examples_refuse_the_options_of_the_body(command, tmp_path):
    for arguments in (("rocker", "--size", "small"), ("rocker", "--contact", "new"), ("--size", "whole")):
        refused = command("example", *arguments)
        assert refused.status == 2 and 'only for the example "body"' in refused.err
    assert command("example", "body", "--size", "huge").status == 2
    assert not any(tmp_path.iterdir())
