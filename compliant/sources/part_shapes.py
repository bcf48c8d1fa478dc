"""One part's variation over its whole mesh, from all of its [[variation]] entries."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from compliant.assembly.influence import free_state
from compliant.fem.condensation import Part
from compliant.mesh import Array
from compliant.model.build import Model
from compliant.runtime import once
from compliant.sources.parts import PartVariation
from compliant.variation.patterns import principal, products, variances
from compliant.variation.scatter import Scatter

_MOST_SHAPES = 400  # that are solved over the mesh, to find the leading ones among them


@dataclass(frozen=True, eq=False)
class PartSpread:
    part: Part
    variations: tuple[PartVariation, ...]
    scatter: Scatter  # of their sources
    states: Array  # (states, sources), for Part.shapes
    patterns: Array

    @classmethod
    def of(cls, model: Model, name: str) -> "PartSpread":
        ports, number = model.line.ports, model.book.number[name]
        variations = tuple(variation for variation in model.variations if variation.model.part == name)
        scatters = [variation.distribution[0] for variation in variations]
        scatter = Scatter(
            np.concatenate([s.mean for s in scatters]), block_diag(*(s.loadings for s in scatters))
        )
        inputs = np.concatenate([variation.group.inputs for variation in variations])
        bending, amplitudes = np.zeros((ports.parts[number].ports.shape[0] + 6, len(inputs))), []
        for variation in variations:
            if shape := variation.shape:
                bending[:, inputs.searchsorted(shape.inputs)] = free_state(ports.elastic, shape)
            if variation.mesh_shape:
                amplitudes.append(np.equal.outer(variation.mesh_shape.inputs, inputs))
        states = np.vstack([bending, *amplitudes])
        return cls(ports.parts[number], variations, scatter, states, model.line.patterns_of(number))

    def shapes(self, sources: Array) -> Array:
        """Free shapes (nodes, 3, columns) for values (sources, columns)."""
        return self.part.shapes(self.states @ sources, self.patterns)

    @once
    def std(self) -> Array:
        """(nodes, 3)"""
        return self.part.spread(self.states @ self.scatter.loadings, self.patterns)

    def leading(self, most: int) -> tuple[Array, Array]:
        """The leading patterns at one σ, and the share of the variance that each has, in per cent.

        The variance is that at the sources where all of them are points, and otherwise that of the surface.
        """
        axes, sizes, _ = np.linalg.svd(self.scatter.loadings, full_matrices=False)
        independent = (axes * sizes)[:, sizes > 1e-6 * sizes[0]]
        if not independent.size:
            return np.zeros((len(self.part.mesh.points), 3, 0)), np.zeros(0)
        if self.patterns.size:
            areas, shapes = self.variations[0].on.areas, self.shapes(independent[:, :_MOST_SHAPES])
            leading = principal(shapes, areas, min(most, shapes.shape[2]))
            total = areas @ variances(shapes) / areas.sum()
            return leading, 100 * products(leading, areas).diagonal() / total
        leading = independent[:, :most]
        leading *= np.sign(leading[np.abs(leading).round(12).argmax(axis=0), np.arange(leading.shape[1])])
        return self.shapes(leading), 100 * (leading**2).sum(axis=0) / (sizes**2).sum()


def source_positions(variation: PartVariation) -> Array:
    """(sources, 3): the node at which each pattern is largest, and then each point."""
    positions = [variation.at_points.positions] if variation.at_points else []
    if variation.whole:
        shapes = variation.patterns.shapes
        peaks = np.einsum("nas,nas->ns", shapes, shapes).round(9).argmax(axis=0)
        positions.insert(0, variation.on.mesh.points[peaks])
    return np.vstack(positions)
