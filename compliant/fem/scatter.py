"""The sum of element matrices into a block-sparse stiffness."""

from compliant.mesh import Array
from compliant.runtime import kernel


@kernel
def add_elements(blocks: Array, starts: Array, neighbours: Array, nodes: Array, matrices: Array) -> None:
    """Add `matrices` (elements, k w, k w) on `nodes` (elements, k) to `blocks` (pairs of nodes, w, w).

    `starts` and `neighbours` are the compressed rows of the blocks. They must hold every pair that occurs.
    """
    width = blocks.shape[1]
    for element in range(len(nodes)):
        for i in range(nodes.shape[1]):
            for j in range(nodes.shape[1]):
                pair = starts[nodes[element, i]]
                while neighbours[pair] != nodes[element, j]:
                    pair += 1
                block, matrix = blocks[pair], matrices[element, i * width :, j * width :]
                for row in range(width):
                    for column in range(width):
                        block[row, column] += matrix[row, column]
