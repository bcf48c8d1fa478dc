"""Runs the command as a whole process, with a cache folder of its own."""

import os
import shutil
import subprocess
import sys
import time
from typing import NamedTuple


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # at the peak


class Command:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        # An installed package has its byte code.
        self._environment = os.environ | {"COMPLIANT_CACHE": str(self.cache), "PYTHONDONTWRITEBYTECODE": ""}
        self._environment.pop("COMPLIANT_CACHE_MB", None)

    def __call__(self, *arguments):
        line, start = [sys.executable, "-m", "compliant", *map(str, arguments)], time.perf_counter()
        with (self.folder / "log").open("w") as log:
            process = subprocess.Popen(line, cwd=self.folder, env=self._environment, stdout=log, stderr=log)
            _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            raise SystemExit((self.folder / "log").read_text())
        return Cost(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9)

    def run(self, case, samples, cached=False):
        """`compliant run --no-report`, with an empty part cache unless `cached`."""
        if not cached:
            shutil.rmtree(self.cache / "parts", ignore_errors=True)
        return self("run", case, "--samples", samples, "--no-report", "--out", "out")
