"""A case's sources, with those of its [[selective]] entries sorted into bins."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from compliant.case.places import entry_place
from compliant.case.schema import CaseFile
from compliant.case.seams import Selective
from compliant.errors import InputError, at_place
from compliant.sampling.distribution import SourceDistribution
from compliant.sampling.draws import BOUNDED, WITH_QUANTILES, Variable, quantile
from compliant.sampling.selective import Sorted, Sorting


def sorted_distribution(
    tables: CaseFile, names: tuple[str, ...], sources: SourceDistribution
) -> tuple[SourceDistribution, dict[str, Sorting]]:
    sortings = {}
    for entry in tables.selective:
        with at_place(entry_place("", "selective", entry)):
            sources, sortings[entry.name] = _sorted(tables, names, sources, entry)
    return sources, sortings


def _sorted(
    tables: CaseFile, names: tuple[str, ...], sources: SourceDistribution, entry: Selective
) -> tuple[SourceDistribution, Sorting]:
    rows = [1 + names.index(name) for name in entry.sources]
    columns, sigmas = (
        list(values)
        for values in zip(*(_sole_variable(sources, row, names[row - 1]) for row in rows), strict=True)
    )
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
        edges={name: tuple(cuts.tolist()) for name, cuts in zip(entry.sources, edges, strict=True)},
        shares=tuple((joint.matched / joint.matched.sum()).tolist()),
        batch=entry.batch,
        unmatched=joint.unmatched(entry.batch),
        unmatched_long_run=max(1 - float(joint.matched.sum()), 0.0),
    )


def _sole_variable(sources: SourceDistribution, row: int, name: str) -> tuple[int, float]:
    """The one variable that drives this source and no other, and the source's σ."""
    loadings = sources.loadings[[row]].toarray()[0]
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
