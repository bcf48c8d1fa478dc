import os
from contextlib import ExitStack, closing, nullcontext
from types import SimpleNamespace

import pytest
from chromium import PROGRAM, Chromium
from hypothesis import HealthCheck, settings
from tools import require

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


@pytest.fixture
def chromium(tmp_path_factory):
    """Opens a page offline. The test fails if the page logs an error, asks for a file or takes in markup."""
    require(PROGRAM and os.name == "posix", "needs Chromium, on Linux or macOS")
    with ExitStack() as stack:
        tabs = []

        def visit(page, **options):
            tabs.append(stack.enter_context(closing(Chromium(tmp_path_factory.mktemp("profile"), **options))))
            tabs[-1].open(page)
            return tabs[-1]

        yield visit
        for tab in tabs:
            assert (tab.texts("#injected"), tab.faults, tab.requests) == ([], [], [])
