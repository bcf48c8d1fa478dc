"""Independent random variables of mean 0 and variance 1, drawn in Numba.

Draw i of a variable is a hash (SplitMix64) of i and of the variable's key, which comes from the seed and the
variable's name. No state passes from one sample to the next, so any split of the work gives the same numbers,
and two cases share the draws of the sources that they share.
"""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from compliant.mesh import Array
from compliant.runtime import kernel

NORMAL, UNIFORM, TRIANGULAR, TRUNCATED, SKEWED, DISC, PICK = range(7)
_KINDS = ("normal", "uniform", "triangular", "truncated-normal", "skewed", "disc", "pick")
BOUNDED, WITH_QUANTILES = _KINDS[UNIFORM:SKEWED], _KINDS[:DISC]
_LINE = 64  # bytes of a cache line


@dataclass(frozen=True)
class Variable:
    """One random variable. Variables that share a `stream` are coordinates of one joint draw.

    `shape` is the cut of a truncated normal in σ of the uncut one, the skewness of a skewed (lognormal)
    variable, or the number of items to pick from. `index` is the axis of a point in a disc, or the item whose
    pick the variable signals. Picks have a mean that is not zero: use them with loadings that add to zero.
    Uniform variables that share a `joint` go through it together, in the order of their `index`.
    """

    stream: str
    kind: str = "normal"
    shape: float = 0.0
    index: int = 0
    joint: Callable[[Array], Array] | None = None


class Draws:
    """The draws of some variables for one seed, which can be read in any order."""

    def __init__(self, variables: Sequence[Variable], seed: int) -> None:
        digests = (hashlib.blake2b(f"{seed}:{v.stream}".encode(), digest_size=8).digest() for v in variables)
        self._keys = np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64)
        self._kinds = np.array([_KINDS.index(v.kind) for v in variables], dtype=np.int64)
        self._constants = np.array([_constants(v) for v in variables], dtype=float).reshape(-1, 2)
        self._joints: dict[Callable[[Array], Array], list[int]] = {}
        for row, variable in sorted(enumerate(variables), key=lambda numbered: numbered[1].index):
            if variable.joint:
                self._joints.setdefault(variable.joint, []).append(row)

    def block(self, start: int, count: int) -> Array:
        """The draws of `count` samples from `start` on, (variables, count)."""
        values = aligned_empty(len(self._keys), count)
        _fill(self._keys, self._kinds, self._constants, start, values)
        for joint, rows in self._joints.items():
            values[rows] = joint(np.clip(values[rows] / math.sqrt(12) + 0.5, 0, 1))
        return values


def aligned_empty(rows: int, columns: int) -> Array:
    """An empty array (rows, columns) that starts on a cache line, so that no vector load straddles two."""
    memory = np.empty(rows * columns + _LINE // 8)
    start = -memory.ctypes.data % _LINE // 8
    return memory[start : start + rows * columns].reshape(rows, columns)


def quantile(variable: Variable, share: Array) -> Array:
    """The value below which each share of the draws lies, for the kinds in WITH_QUANTILES."""
    share, (first, second) = np.clip(share, 1e-16, 1 - 1e-16), _constants(variable)
    if variable.kind == "uniform":
        return (2 * share - 1) * math.sqrt(3)
    if variable.kind == "triangular":
        return np.sign(share - 0.5) * math.sqrt(6) * (1 - np.sqrt(2 * np.minimum(share, 1 - share)))
    if variable.kind == "truncated-normal":
        return ndtri(ndtr(-first) + share * (1 - 2 * ndtr(-first))) * second
    if variable.kind == "skewed":
        return np.expm1(first * ndtri(share) - first**2 / 2) * second
    return ndtri(share)


def truncated_spread(cut: float) -> float:
    """The standard deviation of a unit normal that is cut at ±`cut`."""
    return math.sqrt(
        1 - cut * math.sqrt(2 / math.pi) * math.exp(-(cut**2) / 2) / math.erf(cut / math.sqrt(2))
    )


def _constants(variable: Variable) -> tuple[float, float]:
    """The two parameters that `_other` needs for the variable's kind."""
    if variable.kind == "truncated-normal":
        return variable.shape, 1 / truncated_spread(variable.shape)
    if variable.kind == "skewed":
        # A lognormal whose coefficient of variation is v has the skewness v³ + 3 v.
        variation = 2 * math.sinh(math.asinh(variable.shape / 2) / 3) or 1e-12
        return math.copysign(math.sqrt(math.log1p(variation**2)), variation), 1 / variation
    return variable.shape, variable.index


# The ziggurat of Marsaglia and Tsang (2000): 256 layers of equal area under exp(−x²/2).
_TAIL = 3.6541528853610088


def _ziggurat() -> Array:
    """The half widths of the layers from the base up, and a last 0, (257,)."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    widths = [area / height, _TAIL]
    for _ in range(254):
        height += area / widths[-1]
        widths.append(math.sqrt(-2 * math.log(height)))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat()
_HEIGHTS = np.exp(-(_WIDTHS**2) / 2)
_STEP = np.uint64(0x9E3779B97F4A7C15)


@kernel
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@kernel
def _again(bits: np.uint64, way: int) -> np.uint64:
    """Fresh bits from used ones; each `way` gives other bits."""
    return _mix(bits + _STEP * np.uint64(way))


@kernel
def _signed(bits: np.uint64) -> float:
    """Uniform on (−1, 1), from the upper 52 bits."""
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-51 - 1.0


@kernel
def _normal(bits: np.uint64) -> float:
    layer = bits & np.uint64(255)
    x = _signed(bits) * _WIDTHS[layer]
    return x if abs(x) < _WIDTHS[layer + np.uint64(1)] else _rare_normal(bits)


@kernel
def _rare_normal(bits: np.uint64) -> float:
    """A normal draw for the 1.5% of bits that fall beside the curve or in its tail."""
    while True:
        layer = np.int64(bits & np.uint64(255))
        x = _signed(bits) * _WIDTHS[layer]
        if abs(x) < _WIDTHS[layer + 1]:
            return x
        while layer == 0:
            beyond = -math.log(abs(_signed(_again(bits, 1)))) / _TAIL
            if -2 * math.log(abs(_signed(_again(bits, 2)))) > beyond * beyond:
                return math.copysign(_TAIL + beyond, x)
            bits = _again(bits, 3)
        height = _HEIGHTS[layer] + abs(_signed(_again(bits, 1))) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer])
        if height < math.exp(-x * x / 2):
            return x
        bits = _again(bits, 3)


@kernel
def _other(kind: int, first: float, second: float, bits: np.uint64) -> float:
    """One draw of a kind that is neither normal nor uniform."""
    if kind == TRIANGULAR:
        return (_signed(bits) + _signed(_again(bits, 1))) * math.sqrt(1.5)
    if kind == TRUNCATED:
        while abs(_normal(bits)) > first:
            bits = _again(bits, 4)
        return _normal(bits) * second
    if kind == SKEWED:
        return math.expm1(first * _normal(bits) - first * first / 2) * second
    if kind == DISC:
        return 2 * math.sqrt(abs(_signed(bits))) * math.cos(math.pi * (_signed(_again(bits, 1)) + second / 2))
    return math.sqrt(first) if math.floor(abs(_signed(bits)) * first) == second else 0.0


@kernel
def _fill(keys: Array, kinds: Array, constants: Array, start: int, values: Array) -> None:
    """Fill `values` (variables, samples) with the draws from sample `start` on."""
    for j in range(len(keys)):
        row, origin = values[j], keys[j] + _STEP * np.uint64(start)
        if kinds[j] == NORMAL:
            for i in range(len(row)):
                row[i] = _normal(_again(origin, i))
        elif kinds[j] == UNIFORM:
            for i in range(len(row)):
                row[i] = _signed(_again(origin, i)) * math.sqrt(3.0)
        else:
            for i in range(len(row)):
                row[i] = _other(kinds[j], constants[j, 0], constants[j, 1], _again(origin, i))
