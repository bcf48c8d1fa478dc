"""Statistics of readings that stream past, in memory that does not grow with their number."""

from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array
from compliant.runtime import kernel

# Bins are even within each octave of 1 + |distance from the centre| / scale, so that they resolve the middle
# to 1/128 of the scale and still reach the far tails of any distribution.
_BITS, _OCTAVES = 7, 32
_SIDE = _OCTAVES << _BITS
_NOISE = 1e-9
_ONE = 1023 << _BITS


def _edges() -> Array:
    """Of each bin, (bins, 2), in scales from the centre."""
    octave, step = np.divmod(np.arange(_SIDE), 1 << _BITS)
    side = np.append(2.0**octave * (1 + step / (1 << _BITS)) - 1, np.inf)
    edges = np.concatenate([-side[:0:-1], side])
    return np.column_stack([edges[:-1], edges[1:]])


_EDGES = _edges()


@dataclass(frozen=True, eq=False)
class Ruler:
    """Where each reading is expected, and its limits (infinite where it has none)."""

    centre: Array
    scale: Array
    lower: Array
    upper: Array

    @classmethod
    def from_pilot(cls, readings: Array, lower: Array, upper: Array) -> "Ruler":
        centre, scale = np.zeros(len(readings)), np.full(len(readings), 1e-4)
        for index, row in enumerate(readings):
            if len(finite := np.sort(row[np.isfinite(row)])):
                centre[index] = finite[len(finite) // 2]
                spread = (finite[len(finite) * 15 // 16] - finite[len(finite) // 16]) / 3
                # A pilot of rounding noise says nothing of the scale, and would leave the bins no reach.
                resolved = [size for size in (spread, np.ptp(finite)) if size > _NOISE]
                scale[index] = max(resolved[0] if resolved else scale[index], 1e-13 * abs(centre[index]))
        return cls(centre, scale, lower, upper)


class Tally:
    """Moments, extremes, counts and a fine histogram of each reading. What is not finite is left out."""

    def __init__(self, ruler: Ruler, with_covariance: bool = False) -> None:
        rows = len(ruler.centre)
        self.ruler = ruler
        self.powers = np.zeros((rows, 5))  # sums of the 0th to 4th power of (reading − centre) / scale
        self.minimum, self.maximum = np.full(rows, np.inf), np.full(rows, -np.inf)
        self.largest_sample = np.zeros(rows, dtype=np.int64)  # the number of the first that is the maximum
        self.smallest_sample = np.zeros(rows, dtype=np.int64)
        self.outside = np.zeros((rows, 2), dtype=np.int64)  # below the lower limit, above the upper
        self.bins = np.zeros((rows, 2 * _SIDE), dtype=np.uint32)
        self.products = np.zeros((rows, rows)) if with_covariance else None

    def add(self, readings: Array, first: int = 0) -> None:
        """Take in a block (readings, samples), whose first sample has the number `first`."""
        ruler, scaled = self.ruler, np.empty(readings.shape)
        values = np.ascontiguousarray(readings, dtype=float)
        _moments(values, ruler.centre, ruler.scale, scaled, self.powers)
        least, most = self.minimum.copy(), self.maximum.copy()
        _counts(values, scaled, ruler.lower, ruler.upper, self.minimum, self.maximum, self.outside, self.bins)
        for before, now, sample in (
            (least, self.minimum, self.smallest_sample),
            (most, self.maximum, self.largest_sample),
        ):
            if len(new := np.flatnonzero(now != before)):
                sample[new] = first + (values[new] == now[new, None]).argmax(axis=1)
        if self.products is not None:
            self.products += scaled @ scaled.T

    def merge(self, other: "Tally") -> None:
        self.powers += other.powers
        np.copyto(self.smallest_sample, other.smallest_sample, where=other.minimum < self.minimum)
        np.copyto(self.largest_sample, other.largest_sample, where=other.maximum > self.maximum)
        self.minimum = np.minimum(self.minimum, other.minimum)
        self.maximum = np.maximum(self.maximum, other.maximum)
        self.outside += other.outside
        self.bins += other.bins
        if self.products is not None and other.products is not None:
            self.products += other.products

    @property
    def count(self) -> Array:
        return self.powers[:, 0]

    @property
    def mean(self) -> Array:
        return self.ruler.centre + self.ruler.scale * self.powers[:, 1] / np.maximum(self.count, 1)

    @property
    def std(self) -> Array:
        """With n − 1."""
        return self.ruler.scale * np.sqrt(self._central()[0] * self.count / np.maximum(self.count - 1, 1))

    @property
    def skewness(self) -> Array:
        second, third, _ = self._central()
        return third / np.maximum(second, 1e-100) ** 1.5

    @property
    def kurtosis(self) -> Array:
        """3 for a normal distribution."""
        second, _, fourth = self._central()
        return np.maximum(fourth / np.maximum(second, 1e-100) ** 2, 1)

    @property
    def covariance(self) -> Array:
        assert self.products is not None
        count = np.maximum(np.minimum.outer(self.count, self.count), 2)
        centred = self.products - np.outer(self.powers[:, 1], self.powers[:, 1]) / count
        return centred / (count - 1) * np.outer(self.ruler.scale, self.ruler.scale)

    def quantiles(self, row: int, shares: Array | list[float]) -> Array:
        edges, below = self._cumulative(row)
        return np.interp(np.asarray(shares) * self.count[row], below, edges)

    def histogram(self, row: int, bins: int) -> tuple[Array, Array]:
        """Even edges and their counts. Far outliers are counted in the outermost bins."""
        low, high = self.quantiles(row, [0.001, 0.999])
        start, end = max(self.minimum[row], 2 * low - high), min(self.maximum[row], 2 * high - low)
        if not end - start > 1e-12 * max(1, abs(start)):
            return np.array([self.minimum[row], self.maximum[row]]), np.array([int(self.count[row])])
        even = np.linspace(start, end, bins + 1)
        below = np.interp(even, *self._cumulative(row)).round().astype(np.int64)
        below[0], below[-1] = 0, self.count[row]
        return even, np.diff(below)

    def _central(self) -> tuple[Array, Array, Array]:
        m1, m2, m3, m4 = (self.powers[:, 1:] / np.maximum(self.count, 1)[:, None]).T
        second = np.maximum(m2 - m1**2, 0)
        return second, m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4

    def _cumulative(self, row: int) -> tuple[Array, Array]:
        """Both edges of each bin that holds a sample, and the number of samples below each edge."""
        filled = np.flatnonzero(self.bins[row] > 0)
        edges = self.ruler.centre[row] + self.ruler.scale[row] * _EDGES[filled].ravel()
        below = np.concatenate([[0], np.cumsum(self.bins[row, filled], dtype=np.int64)]).repeat(2)[1:-1]
        return edges.clip(self.minimum[row], self.maximum[row]), below


@kernel
def _moments(values: Array, centre: Array, scale: Array, scaled: Array, powers: Array) -> None:
    for j in range(values.shape[0]):
        middle, inverse = centre[j], 1 / scale[j]
        row, out = values[j], scaled[j]
        count = first = second = third = fourth = 0.0
        for i in range(len(row)):
            finite = abs(row[i]) < np.inf
            d = (row[i] - middle) * inverse if finite else 0.0
            out[i] = d
            count += 1.0 if finite else 0.0
            first += d
            second += d * d
            third += d * d * d
            fourth += d * d * d * d
        for power, total in enumerate((count, first, second, third, fourth)):
            powers[j, power] += total


@kernel
def _counts(
    values: Array,
    scaled: Array,
    lower: Array,
    upper: Array,
    minimum: Array,
    maximum: Array,
    outside: Array,
    bins: Array,
) -> None:
    distance = np.empty(values.shape[1])
    # The exponent and the leading digits of a float are its bin.
    bits = distance.view(np.int64)
    for j in range(values.shape[0]):
        row, offsets, counts = values[j], scaled[j], bins[j]
        below = above = 0
        for i in range(len(row)):
            distance[i] = 1 + abs(offsets[i])
        for i in range(len(row)):
            away = min((bits[i] >> (52 - _BITS)) - _ONE, _SIDE - 1)
            bits[i] = _SIDE + (away ^ -np.int64(offsets[i] < 0))
        least, most, low, high = minimum[j], maximum[j], lower[j], upper[j]
        for i in range(len(row)):
            value = row[i]
            if abs(value) < np.inf:
                counts[np.uint64(bits[i])] += 1
                least, most = min(least, value), max(most, value)
                below += value < low
                above += value > high
        minimum[j], maximum[j] = least, most
        outside[j, 0] += below
        outside[j, 1] += above
