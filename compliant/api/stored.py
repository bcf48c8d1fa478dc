"""Results that were saved in a folder, read back."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from compliant.api.results import Results
from compliant.errors import InputError
from compliant.file_watch import FileStamp
from compliant.mesh import Array
from compliant.report.fields import NodalFields
from compliant.report.saved import read_results
from compliant.report.saved_arrays import read_bends, read_fields, read_matrix
from compliant.report.saved_records import fields_of
from compliant.report.text_files import Table
from compliant.report.viewer.contents import read_contents
from compliant.results.types import RunFigures


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StoredResults(Results):
    """The figures of results.json. The matrices and the fields are read when they are asked for."""

    _stamp: FileStamp  # of results.json

    @property
    def _folder(self) -> Path:
        if not self._stamp.is_current:
            raise InputError(
                f"{self._stamp.path}: the file has changed or gone since it was opened. Open it again."
            )
        return self._stamp.path.parent

    @cached_property
    def sensitivity(self) -> Array:
        return read_matrix(self._folder, "sensitivity", (len(self.measures), len(self.sources)))

    @cached_property
    def measure_covariance(self) -> Array:
        return read_matrix(self._folder, "measure-covariance", (len(self.measures),) * 2)

    @cached_property
    def source_covariance(self) -> Array:
        return read_matrix(self._folder, "source-covariance", (len(self.sources),) * 2)

    def _parts_with_fields(self) -> list[str]:
        return list(read_contents(self._folder).files)

    def _fields(self, parts: Sequence[str]) -> NodalFields:
        return read_fields(read_contents(self._folder), parts)

    def _bend_table(self) -> Table:
        if any(entry.model == "springback" for entry in self.variation):
            return read_bends(self._folder)
        return Table([], [])


def open_results(folder: str | os.PathLike[str]) -> Results:
    """The results that `compliant run` or `save` wrote into a folder, with this release or an earlier one."""
    began, saved = time.time(), read_results(Path(folder))
    return StoredResults(**fields_of(saved, RunFigures), _stamp=FileStamp.of(saved.file.absolute(), began))
