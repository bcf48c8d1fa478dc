import errno
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

from compliant import kernel_cache

KERNEL = """
import numpy as np
from compliant.runtime import kernel

@kernel
def doubled(values):
    twice = np.empty(len(values))
    for i in range(len(values)):
        twice[i] = 2 * values[i]
    return twice

assert doubled(np.arange(4.0)).tolist() == doubled(np.arange(4)).tolist() == [0, 2, 4, 6]
loaded = sum(doubled.stats.cache_hits.values())
print(loaded)
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    """A program with a kernel of two signatures. A run returns how many of them came from the cache."""
    path = tmp_path / "user.py"
    path.write_text(KERNEL)
    monkeypatch.setenv("COMPLIANT_CACHE", str(tmp_path / "cache"))
    return SimpleNamespace(
        path=path,
        cache=tmp_path / "cache",
        run=lambda: int(subprocess.check_output([sys.executable, path])),
        run_here=lambda: runpy.run_path(str(path), run_name="__main__")["loaded"],
    )


def damage_machine_code(path):
    """Overwrite the first instructions with x86's `hlt`, which is a segmentation fault. The pickle holds."""
    content = bytearray(path.read_bytes())
    start = content.index(b"\x7fELF") + 64 if sys.platform == "linux" else len(content) // 4
    content[start : start + 256] = b"\xf4" * 256
    path.write_bytes(content)


def swap(one, other):
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])


def test_damaged_machine_code_is_compiled_again_and_not_run(script):
    assert script.run_here() == 0
    damage_machine_code(next(script.cache.rglob("*.nbc")))
    assert script.run() == 1
    assert script.run_here() == 2
    assert not (script.cache / "kernels" / "numba").exists()  # this Numba needs no fallback


def test_truncated_empty_swapped_and_stale_entries_are_compiled_again(script):
    script.run_here()
    one, other = script.cache.rglob("*.nbc")
    one.write_bytes(one.read_bytes()[:-1])
    other.write_bytes(b"")
    assert script.run_here() == 0
    swap(one, other)
    assert script.run_here() == 0
    script.path.write_text(KERNEL.replace("2 * values[i]", "values[i] + values[i]"))
    assert [script.run_here(), script.run_here()] == [0, 2]
    assert set(one.parent.iterdir()) == {one, other}


def test_entries_without_a_checksum_are_not_loaded(script, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(numba.config, "CACHE_DIR", str(script.cache / "kernels"))
        earlier_release.setattr("compliant.runtime.kernel", numba.njit(cache=True))
        script.run_here()
    assert list(script.cache.rglob("*.nbi"))
    assert [script.run_here(), script.run_here()] == [0, 2]


def test_a_full_disk_leaves_no_files_and_still_gives_its_entries(script, monkeypatch):
    def write_half(path, content):
        with path.open("wb") as file:
            file.write(content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    script.run_here()
    kept, lost = script.cache.rglob("*.nbc")
    lost.unlink()
    monkeypatch.setattr(Path, "write_bytes", write_half)
    assert script.run_here() == 1
    assert {path for path in script.path.parent.rglob("*") if path.is_file()} == {script.path, kept}


def test_code_is_kept_beside_the_source_when_the_folder_cannot_be_written(script):
    script.cache.write_text("A file in the folder's place stops even the superuser.")
    assert [script.run_here(), script.run_here()] == [0, 2]


def test_numbas_own_cache_takes_over_when_a_private_call_fails(script, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba.core.serialize", SimpleNamespace(**vars(numba.core.serialize)))
    monkeypatch.delattr(sys.modules["numba.core.serialize"], "dumps")
    setting = numba.config.CACHE_DIR
    assert [script.run_here(), script.run_here()] == [0, 2]
    assert list(script.cache.rglob("*.nbi")) and setting == numba.config.CACHE_DIR


@pytest.mark.parametrize("fault", ["full", "not a folder"])
def test_numbas_own_cache_is_left_off_where_it_cannot_write(script, monkeypatch, fault):
    monkeypatch.setattr(kernel_cache, "_can_replace", lambda _: False)
    if fault == "full":
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=0))
    else:
        script.cache.touch()
    assert script.run_here() == 0
    assert not list(script.path.parent.rglob("*.nb[ic]"))


@pytest.mark.slow
def test_runs_that_compile_at_the_same_time_leave_sound_entries(script):
    runs = [subprocess.Popen([sys.executable, script.path]) for _ in range(4)]
    assert [run.wait() for run in runs] == [0] * 4
    assert script.run() == 2
    assert len(list((script.cache / "kernels").iterdir())) == 2


def use_changed_numba(folder, monkeypatch, pattern, replacement):
    """Have new processes import a copy of Numba in whose source the pattern is replaced."""
    copy = folder / "changed" / "numba"
    shutil.copytree(Path(numba.__file__).parent, copy, ignore=shutil.ignore_patterns("tests"))
    changes = 0
    for path in copy.rglob("*.py"):
        text, count = re.subn(pattern, replacement, path.read_text(encoding="utf-8"))
        if count:
            path.write_text(text, encoding="utf-8")
            changes += count
    assert changes
    monkeypatch.setenv("PYTHONPATH", str(copy.parent), prepend=os.pathsep)


def with_extra_argument(match):
    is_definition = match[1] is not None
    return match[0] + ("extra, " if is_definition else "0, ")


RENAMED = ["load_overload", "save_overload", "rtsys", "CompileResult", "magic_tuple", "has_dynamic_globals"]
CHANGES = {
    **{name: (rf"\b{name}\b", f"{name}_2") for name in RENAMED},
    "_cache": (r"self\._cache\b", "self._store"),
    "_reduce": (r"\b_reduce\(", "_reduce_2("),
    "arguments of load_overload": (r"\bload_overload\((self, )?sig, ", with_extra_argument),
    "arguments of _rebuild": (
        r"(?<=_rebuild\()(cls, )?target_context, (?=libdata|\*payload)",
        with_extra_argument,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_kernels_are_still_cached_in_the_folder_when_numba_changes(script, tmp_path, monkeypatch, change):
    use_changed_numba(tmp_path, monkeypatch, *CHANGES[change])
    script.run()
    script.run()  # a change that shows only on loading costs one more compilation
    assert script.run() == 2
    assert list(script.cache.rglob("*.nbi"))


@pytest.mark.slow
def test_damage_to_numbas_own_cache_is_compiled_again(script, tmp_path, monkeypatch):
    use_changed_numba(tmp_path, monkeypatch, *CHANGES["_cache"])
    assert script.run() == 0
    one, other = script.cache.rglob("*.nbc")
    (index,) = script.cache.rglob("*.nbi")
    damage_machine_code(one)
    assert script.run() == 1
    swap(one, other)
    assert script.run() == 0
    index.write_bytes(index.read_bytes()[:40])
    assert script.run() == 0
    one.with_name(f"{one.name}.sha256").unlink()
    assert [script.run(), script.run()] == [1, 2]
