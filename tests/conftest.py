import os
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from compliant.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
os.environ["COMPLIANT_CACHE_MB"] = "0"  # the tests' parts would crowd the user's own out of the cache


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
