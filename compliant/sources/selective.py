"""A case's sources, with those of its [[selective]] entries sorted into bins."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from compliant.case.places import entry_place
from compliant.case.schema import CaseFile
from compliant.case.seams import Selective
from compliant.errors import Faults, InputError, at_place, suggestion
from compliant.sampling.draws import BOUNDED, WITH_QUANTILES, Variable, quantile
from compliant.sampling.selective import Sorted
from compliant.sources.estimate import SourceBook, Sources


@dataclass(frozen=True)
class Sorting:
    edges: dict[str, tuple[float, ...]]  # between the bins of each source
    shares: tuple[float, ...]  # of the assemblies that come from each bin
    batch: int
    unmatched: float  # the share of the parts without a partner, when they are sorted a batch at a time
    unmatched_long_run: float  # when those left over wait for the next batches


def check_selective(tables: CaseFile, book: SourceBook, faults: Faults) -> None:
    known, seen = [name for group in book.groups for name in group.names], set()
    of_welds = {name for group in book.groups if group.kind == "welds" for name in group.names}
    for entry in tables.selective:
        with faults.at(entry_place("", "selective", entry)):
            for name in entry.sources:
                if name in of_welds:
                    raise InputError(f'"{name}" is not known before the weld is made. Sort parts only.')
                if name not in known and not faults.may_have_removed(name):
                    raise InputError(
                        f'there is no source "{name}"; a tool is one only if it has an error. '
                        f"{suggestion(name, known)}"
                    )
                if name in seen:
                    raise InputError(
                        f'"{name}" is sorted twice. Put all that it is paired with in one entry.'
                    )
                seen.add(name)


def sorting_doubts(sortings: Mapping[str, Sorting]) -> Iterator[str]:
    for name, sorting in sortings.items():
        if len(sorting.shares) > 1 and max(sorting.shares) > 0.999:
            yield f'selective "{name}": one bin holds nearly all. `edges` are deviations from nominal.'
        elif sorting.unmatched_long_run > 0.5:
            yield f'selective "{name}": most parts find no partner. Check the means of its sources.'


def sorted_sources(tables: CaseFile, sources: Sources) -> tuple[Sources, dict[str, Sorting]]:
    sortings = {}
    for entry in tables.selective:
        with at_place(entry_place("", "selective", entry)):
            sources, sortings[entry.name] = _sorted(tables, sources, entry)
    return sources, sortings


def _sorted(tables: CaseFile, sources: Sources, entry: Selective) -> tuple[Sources, Sorting]:
    rows = [1 + sources.names.index(name) for name in entry.sources]
    columns, sigmas = (list(own) for own in zip(*(_own_variable(sources, row) for row in rows), strict=True))
    variables, edges = [sources.variables[column] for column in columns], []
    for name, row, variable, sigma in zip(entry.sources, rows, variables, sigmas, strict=True):
        nominal, middle = 0.0, sources.mean[row]
        half = sigma * (quantile(variable, np.ones(1))[0] if variable.kind in BOUNDED else 3)
        if dimension := tables.dimensions.get(name):
            nominal, middle, half = dimension.nominal, dimension.middle, dimension.half_width
        even = middle + half * np.linspace(-1, 1, (entry.bins or 1) + 1)[1:-1]
        edges.append(even if entry.edges is None else nominal + np.array(entry.edges))
    joint = Sorted(variables, (np.array(edges) - sources.mean[rows, None]) / np.array(sigmas)[:, None])
    if joint.matched.sum() < 1e-6:
        raise InputError("no bin holds parts of every source. Check the sources' means, and the `edges`.")

    mixing, drawn = sparse.eye_array(len(sources.variables), format="lil"), list(sources.variables)
    mixing[np.ix_(columns, columns)] = joint.root
    for index, column in enumerate(columns):
        drawn[column] = Variable(drawn[column].stream, "uniform", index=index, joint=joint)
    mean = sources.mean + sources.loadings[:, columns] @ joint.mean
    return replace(sources, mean=mean, loadings=sources.loadings @ mixing.tocsr(), variables=drawn), Sorting(
        edges={name: tuple(own.tolist()) for name, own in zip(entry.sources, edges, strict=True)},
        shares=tuple((joint.matched / joint.matched.sum()).tolist()),
        batch=entry.batch,
        unmatched=joint.unmatched(entry.batch),
        unmatched_long_run=max(1 - float(joint.matched.sum()), 0.0),
    )


def _own_variable(sources: Sources, row: int) -> tuple[int, float]:
    """The one variable that drives this source and no other, and the source's σ."""
    name, loadings = sources.names[row - 1], sources.loadings[[row]].toarray()[0]
    if not len(columns := np.flatnonzero(loadings)):
        raise InputError(f'"{name}" does not vary, so it cannot be sorted. Give it a tolerance.')
    column = int(columns[0])
    shared = len(columns) > 1 or sources.loadings[:, [column]].count_nonzero() > 1
    if shared or sources.variables[column].kind not in WITH_QUANTILES:
        raise InputError(
            f'"{name}" varies together with other sources. Sort a dimension, a tool\'s error, or a point of '
            'a "points" variation.'
        )
    return column, float(loadings[column])
