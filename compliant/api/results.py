"""The results of a run as Python programs get them: plain data, with tables, fields and pictures."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from compliant.errors import InputError, counted, suggestion
from compliant.mesh import Array
from compliant.report.exports import LIST_TABLES, records_table
from compliant.report.fields import PEAK_STRESSES, NodalFields, nodal_fields
from compliant.report.text_files import Table
from compliant.report.variation import bend_records, leading_bends
from compliant.results.fields import solve_fields
from compliant.results.scene import PartField
from compliant.results.types import RunFigures, RunResults
from compliant.runtime import default_threads
from compliant.workers import Workers

if TYPE_CHECKING:
    import pandas
    import pyvista
    from PIL.Image import Image

_MATRICES = "sensitivity", "measure-covariance", "source-covariance"
_PLOTS = "std", "mean", "stress"
TABLES = *LIST_TABLES, "bends", *_MATRICES


class Results(RunFigures, ABC):
    """What `simulate` and `open_results` return. It holds no solver, and pickles.

    Lengths are in mm, forces in N and stresses in MPa. docs/reference/python.md lists the attributes.
    """

    if TYPE_CHECKING:

        @property
        def sensitivity(self) -> Array: ...

        @property
        def measure_covariance(self) -> Array: ...

        @property
        def source_covariance(self) -> Array: ...

    def table(self, name: str) -> "pandas.DataFrame":
        """The table that a run writes as NAME.csv, indexed by its first column; empty if it has no rows."""
        import pandas

        if (stem := str(name).removesuffix(".csv").replace("_", "-")) not in TABLES:
            raise InputError(f'there is no table "{name}". {suggestion(str(name), TABLES)}')
        if stem in _MATRICES:
            measures, sources = (
                pandas.Index(list(self.measures), name="measure"),
                pandas.Index(self.sources, name="source"),
            )
            rows = sources if stem == "source-covariance" else measures
            columns = measures if stem == "measure-covariance" else sources
            return pandas.DataFrame(getattr(self, stem.replace("-", "_")), rows, columns, copy=True)
        header, listed = self._bend_table() if stem == "bends" else LIST_TABLES[stem](self)
        frame = pandas.DataFrame(list(listed), columns=list(header))
        return frame.set_index(header[0]) if header else frame

    def field(self, part: str) -> "pyvista.UnstructuredGrid":
        """A part's mesh with the nodal arrays of its VTU file, such as "std" and "mean_stress"."""
        import pyvista

        from compliant.vtu import as_meshio

        fields = self._fields(self._chosen([part]))
        return pyvista.from_meshio(as_meshio(fields.meshes[part], fields.values[part])).copy()

    def plot(
        self,
        parts: str | Sequence[str] | None = None,
        *,
        field: Literal["std", "mean", "stress"] = "std",
        file: str | os.PathLike[str] | None = None,
    ) -> "Image":
        """A picture of a field over some parts, or over all. A notebook shows it.

        With `file` it is written there. Otherwise, outside a notebook and where there is a display, the
        window of `compliant view` opens too.
        """
        from compliant.api.plotting import plot_fields

        if field not in _PLOTS:
            raise InputError(f'there is no field "{field}" to plot. {suggestion(str(field), _PLOTS)}')
        fields = self._fields(self._chosen([parts] if isinstance(parts, str) else parts))
        if field == "stress" and not any(
            PEAK_STRESSES["mean"] in arrays for arrays in fields.values.values()
        ):
            raise InputError(
                f"{self.name}: these parts have no stresses. They are rigid, or an earlier release wrote the "
                "results. Choose other parts, or run the case again."
            )
        return plot_fields(fields, field, self.name, None if file is None else Path(file))

    def __repr__(self) -> str:
        counts = (len(self.measures), "measure"), (self.samples, "sample"), (len(self.warnings), "warning")
        return f"<Results of {self.name!r}: {', '.join(counted(*count) for count in counts)}>"

    def _repr_html_(self) -> str:
        from compliant.report.notebook import summary_html

        return summary_html(self)

    def _chosen(self, parts: Sequence[str] | None) -> list[str]:
        if not (known := self._parts_with_fields()):
            raise InputError(
                f"{self.name}: these results have no fields. They take a case with stations, and a run "
                "without --no-report."
            )
        for part in parts or ():
            if part not in known:
                raise InputError(f'{self.name}: there is no part "{part}". {suggestion(str(part), known)}')
        return list(parts or known)

    @abstractmethod
    def _parts_with_fields(self) -> list[str]: ...

    @abstractmethod
    def _fields(self, parts: Sequence[str]) -> NodalFields: ...

    @abstractmethod
    def _bend_table(self) -> Table: ...


class SimulatedResults(RunResults, Results):
    """The results of a run in this program. Each part's field is solved when it is first asked for."""

    @classmethod
    def of(cls, results: RunResults) -> "SimulatedResults":
        given: dict[str, Any] = {name: getattr(results, name) for name in results.__dataclass_fields__}
        return cls(**given)

    def _parts_with_fields(self) -> list[str]:
        return list(self._parts)

    def _fields(self, parts: Sequence[str]) -> NodalFields:
        missing = {part: self._parts[part] for part in parts if part not in self._solved}
        self._solved.update(solve_fields(missing, Workers(default_threads())))
        return nodal_fields(self, {part: self._solved[part] for part in parts})

    def _bend_table(self) -> Table:
        return records_table(bend_records(leading_bends(self, self._bends)))

    @cached_property
    def _solved(self) -> dict[str, PartField]:
        return {}
