"""One part's variation over its whole mesh, from all of its [[variation]] entries."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from compliant.assembly.free_shapes import unit_free_state
from compliant.fem.condensation import CondensedPart, PartState
from compliant.mesh import Array
from compliant.model.build import AssemblyModel
from compliant.runtime import once
from compliant.sources.parts import PartVariation, patterns_by_part
from compliant.variation.patterns import principal, products, variances
from compliant.variation.scatter import Scatter

_MOST_SHAPES = 400  # that are solved over the mesh, to find the leading ones among them


@dataclass(frozen=True, eq=False)
class PartShapes:
    part: CondensedPart
    variations: tuple[PartVariation, ...]
    scatter: Scatter  # of their sources
    state: PartState  # with a column for each source
    patterns: Array | None

    @classmethod
    def of(cls, model: AssemblyModel, name: str) -> "PartShapes":
        number = model.geometry.number[name]
        variations = tuple(PartVariation(inputs) for inputs in model.variations if inputs.entry.part == name)
        scatters = [variation.distribution.scatter for variation in variations]
        scatter = Scatter(
            np.concatenate([s.mean for s in scatters]), block_diag(*(s.loadings for s in scatters))
        )
        shaping, state = unit_free_state(model.line, number)
        is_source = np.equal.outer(
            shaping, np.concatenate([variation.inputs.group.inputs for variation in variations])
        )
        state = state.map(lambda array: array @ is_source)
        patterns = patterns_by_part(variations, model).get(number)
        return cls(model.line.ports.parts[number], variations, scatter, state, patterns)

    def shapes(self, sources: Array) -> Array:
        """Free shapes (nodes, 3, columns) for values (sources, columns)."""
        return self.part.translations(self.state.map(lambda array: array @ sources), self.patterns)

    @once
    def std(self) -> Array:
        """The standard deviation of each node along x, y and z, (nodes, 3)."""
        return self.part.std_field(self.state.map(lambda array: array @ self.scatter.loadings), self.patterns)

    def leading(self, most: int) -> tuple[Array, Array]:
        """The leading patterns at one σ, and the share of the variance that each has, in per cent.

        The variance is that at the sources where all of them are points, and otherwise that of the surface.
        """
        axes, sizes, _ = np.linalg.svd(self.scatter.loadings, full_matrices=False)
        independent = (axes * sizes)[:, sizes > 1e-6 * sizes[0]]
        if not independent.size:
            return np.zeros((len(self.part.mesh.points), 3, 0)), np.zeros(0)
        if self.patterns is not None:
            areas, shapes = self.variations[0].on.areas, self.shapes(independent[:, :_MOST_SHAPES])
            leading = principal(shapes, areas, min(most, shapes.shape[2]))
            total = areas @ variances(shapes) / areas.sum()
            return leading, 100 * products(leading, areas).diagonal() / total
        leading = independent[:, :most]
        leading *= np.sign(leading[np.abs(leading).round(12).argmax(axis=0), np.arange(leading.shape[1])])
        return self.shapes(leading), 100 * (leading**2).sum(axis=0) / (sizes**2).sum()


def source_positions(variation: PartVariation) -> Array:
    """The position of each source, (sources, 3) in mm.

    That is the node at which each pattern is largest, and then each point.
    """
    positions = [variation.inputs.at_points.positions] if variation.inputs.at_points else []
    if variation.inputs.basis:
        shapes = variation.patterns.shapes
        peaks = np.einsum("nas,nas->ns", shapes, shapes).round(9).argmax(axis=0)
        positions.insert(0, variation.on.mesh.points[peaks])
    return np.vstack(positions)
