"""Saving never loses the file, another's changes or unsaved work."""

import tomllib

import pytest

from cases import rewrite
from compliant.editor.document import ChangedOnDisk, Document
from compliant.errors import InputError


def thicker(document):
    tables = tomllib.loads(document.given.text())
    tables["parts"]["hat"]["thickness"] += 1
    document.change(tables)


def test_a_file_that_changed_on_disk_is_not_overwritten(case):
    thicker(document := Document(case))
    rewrite(case, "samples = 2000", "samples = 3000")
    theirs = case.read_bytes()
    with pytest.raises(ChangedOnDisk):
        document.save()
    assert case.read_bytes() == theirs and len(list(case.parent.iterdir())) == 4
    document.reload()
    assert document.tables["samples"] == 3000 and not document.is_unsaved
    document.undo()
    assert document.tables["parts"]["hat"]["thickness"] == 2


def test_a_save_that_fails_leaves_the_file_whole_and_the_work_in_hand(case, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    before = case.read_bytes()
    thicker(document := Document(case))
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        document.save()
    assert case.read_bytes() == before and document.is_unsaved and len(list(case.parent.iterdir())) == 4


@pytest.mark.parametrize(
    ("encoding", "saved_as"), [("utf-8-sig", "utf-8-sig"), ("utf-16", "utf-8"), ("cp1252", "utf-8")]
)
def test_saving_keeps_line_ends_accents_rights_and_links(case, encoding, saved_as):
    text = f"# Längsträger\n{case.read_text('utf-8')}".replace("\n", "\r\n")
    case.write_bytes(text.encode(encoding))
    case.chmod(0o640)
    (link := case.with_name("link.toml")).symlink_to(case)
    thicker(document := Document(link))
    document.save()
    assert case.read_bytes() == text.replace("1.0  # of", "2.0  # of").encode(saved_as)
    assert link.is_symlink() and case.stat().st_mode & 0o777 == 0o640


def test_unsaved_work_comes_back_but_never_over_a_newer_file(case, tmp_path):
    thicker(Document(case))
    again = Document(case)
    assert "are back" in again.recover() and again.tables["parts"]["hat"]["thickness"] == 2
    rewrite(case, "samples = 2000", "samples = 3000")
    later = Document(case)
    assert "Redo brings back" in later.recover() and not later.is_unsaved
    later.redo()
    assert later.tables["parts"]["hat"]["thickness"] == 2
    later.save()
    (aside,) = (tmp_path / "cache/unsaved").iterdir()
    assert Document(case).recover() == "" and tomllib.loads(aside.read_text("utf-8")) == later.tables
