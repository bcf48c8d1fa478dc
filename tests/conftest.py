import os
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import compliant
from compliant.api import running
from compliant.cli import main
from compliant.stages import Stages

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["COMPLIANT_CACHE_MB"] = "0"  # the tests' parts would crowd the user's own out of the cache
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for pytest's workers, which fill the cores already


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "chromium" in item.fixturenames:  # each takes about ten seconds
            item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def _each_run_from_the_start(request, monkeypatch):
    """A test that compares two runs must make both, unless it is marked `keeps_stages`."""
    compliant.forget()
    if not request.node.get_closest_marker("keeps_stages"):
        monkeypatch.setattr(running, "kept_stages", lambda: nullcontext(Stages(keeps=True)))


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `compliant` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
