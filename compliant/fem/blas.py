"""SciPy's BLAS and LAPACK, for calls from kernels. SciPy's Python wrappers hold the interpreter lock.

A routine takes Fortran's arguments in Fortran's order. An array stands for the address of its first entry,
so a matrix is a flat array, column by column, with its leading dimension.
"""

from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

PLAIN, TRANSPOSED, LOWER, RIGHT, NON_UNIT = np.frombuffer(b"NTLRN", dtype=np.uint8)


def _routine(library: str, name: str) -> Any:
    """A routine that is linked by name, since Numba cannot cache a kernel that holds an address."""
    symbol = f"compliant_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def generate(context: Any, builder: Any, signature: Any, packed: Any) -> None:
        addresses = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, packed[0]), strict=True):
            if isinstance(kind, types.Array):
                address = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Integer) and kind.signed:
                address = cgutils.alloca_once_value(builder, context.cast(builder, value, kind, types.intc))
            else:
                address = cgutils.alloca_once_value(builder, value)
            addresses.append(builder.bitcast(address, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(addresses))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), addresses)

    def routine(_context: Any, *arguments: Any) -> tuple[Any, Any]:
        return types.void(types.StarArgTuple.from_types(arguments)), generate

    return intrinsic(routine)


dgemm = _routine("blas", "dgemm")
dsyrk = _routine("blas", "dsyrk")
dtrsm = _routine("blas", "dtrsm")
dpotrf = _routine("lapack", "dpotrf")
