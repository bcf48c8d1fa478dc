"""A part's flexibility as a Schur complement, by PARDISO from Intel's MKL, where that is installed."""

import ctypes
from functools import cache
from importlib import metadata

import numpy as np
from scipy import sparse

from compliant.fem.factor import springs_for
from compliant.mesh import Array

_POSITIVE_DEFINITE = 2
_FACTORISE, _RELEASE = 12, -1
_OWN_SETTINGS, _ORDERING, _FROM_ZERO, _SCHUR = 0, 1, 34, 35  # places in `iparm`


@cache
def version() -> str | None:
    """That of the `mkl` package, if it is installed."""
    try:
        return metadata.version("mkl")
    except metadata.PackageNotFoundError:
        return None


@cache
def library() -> ctypes.CDLL | None:
    """None if MKL is missing, or does not load on this machine."""
    for file in metadata.files("mkl") or () if version() else ():
        if "mkl_rt" in file.name:
            try:
                return ctypes.CDLL(str(file.locate()))
            except OSError:
                continue
    return None


def flexibility(
    mkl: ctypes.CDLL, stiffness: sparse.bsr_array, rigid: Array, ports: sparse.csr_array
) -> Array | None:
    """B K⁻¹ Bᵀ for the rows B, on the springs of `Factor`: minus the complement of K in [K Bᵀ; B 0].

    None if PARDISO cannot find it. The default solver may, or else says why.
    """
    unknowns, count = ports.shape[::-1]
    held = sparse.triu(stiffness.tocsr() + sparse.diags_array(springs_for(stiffness, rigid)), format="csr")
    zeros = sparse.csr_array((np.zeros(count), np.arange(count), np.arange(count + 1)))  # it needs a diagonal
    matrix = sparse.block_array([[held, ports.T], [None, zeros]], format="csr")
    matrix.sum_duplicates()
    if not count or max(matrix.nnz, count**2) >= 2**31 or not (held.diagonal() > 0).all():
        return None
    starts, columns = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
    kept = (np.arange(unknowns + count) >= unknowns).astype(np.int32)
    handle, settings = np.zeros(64, dtype=np.intp), np.zeros(64, dtype=np.int32)
    settings[[_OWN_SETTINGS, _ORDERING, _FROM_ZERO, _SCHUR]] = 1, 2, 1, 1
    unused, complement = np.zeros(len(kept)), np.zeros(max(count**2, len(kept)))

    def call(phase: int) -> int:
        one, silent, error = np.array([[1], [0], [0]], dtype=np.int32)
        kind, step, size = np.array([[_POSITIVE_DEFINITE], [phase], [len(kept)]], dtype=np.int32)
        arguments = handle, one, one, kind, step, size, matrix.data, starts, columns, kept, one, settings
        mkl.pardiso(
            *(ctypes.c_void_p(own.ctypes.data) for own in (*arguments, silent, unused, complement, error))
        )
        return int(error[0])

    # Parts are condensed side by side. MKL's own threads would round differently with their number.
    threads = mkl.MKL_Set_Num_Threads_Local(1)
    try:
        error = call(_FACTORISE)
    finally:
        call(_RELEASE)
        mkl.MKL_Set_Num_Threads_Local(threads)
    found = complement[: count**2].reshape(count, count)
    return None if error or not np.isfinite(found).all() else (found + found.T) / -2
