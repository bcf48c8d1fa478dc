"""Statistics of readings that stream past, in memory that does not grow with their number."""

from dataclasses import dataclass

import numpy as np

from compliant.mesh import Array
from compliant.runtime import exact_kernel, kernel

# Bins are even within each octave of 1 + |distance from the centre| / scale, so that they resolve the middle
# to 1/128 of the scale and still reach the far tails of any distribution.
_BITS, _OCTAVES = 7, 32
_SIDE = _OCTAVES << _BITS
_ONE = 1023 << _BITS  # the exponent and the leading digits of 1.0
# The bins of one octave are a page, which is stored once a sample falls in it. A normal reading fills six.
_PAGE, _PAGES, _USUAL_PAGES = 1 << _BITS, 2 * _OCTAVES, 6
_NOISE, _DEFAULT_SCALE = 1e-9, 1e-4
_CHUNK = 2**18  # numbers in a temporary array
_FEW_READINGS = 48  # up to which a plain loop finds their products sooner than BLAS


def _edges() -> Array:
    """The edges of the bins, (bins + 1,), in scales from the centre."""
    octave, step = np.divmod(np.arange(_SIDE), _PAGE)
    side = np.append(2.0**octave * (1 + step / _PAGE) - 1, np.inf)
    return np.concatenate([-side[:0:-1], side])


_EDGES = _edges()
_NO_PRODUCTS = np.zeros((0, 0))


@dataclass(frozen=True, eq=False)
class HistogramBins:
    """Where each reading is expected, and its limits (infinite where it has none). All are (readings,)."""

    centre: Array
    scale: Array
    lower: Array
    upper: Array

    @classmethod
    def from_pilot(cls, readings: Array, limits: Array | None = None) -> "HistogramBins":
        """A binning with the median and the spread of the finite values of a block (readings, samples).

        `limits` are the lower and the upper ones, (2, readings).
        """
        if limits is None:
            limits = np.repeat([[-np.inf], [np.inf]], len(readings), axis=1)
        lower, upper = np.ascontiguousarray(limits, dtype=float)
        centre, scale = np.zeros(len(readings)), np.full(len(readings), _DEFAULT_SCALE)
        for rows in _chunks(*readings.shape):
            centre[rows], scale[rows] = _centre_and_scale(readings[rows])
        return cls(centre, scale, lower, upper)


def _centre_and_scale(readings: Array) -> tuple[Array, Array]:
    finite = np.isfinite(readings)
    count = np.count_nonzero(finite, axis=1)
    ordered = np.where(finite, readings, np.inf)
    ordered.sort(axis=1)
    ordered[count == 0] = 0
    ranks = np.array([0 * count, count // 16, count // 2, count * 15 // 16, count - 1])
    least, low, centre, high, most = ordered[np.arange(len(readings)), ranks]
    spread, extent = (high - low) / 3, most - least
    # A pilot of rounding noise says nothing of the scale, and would leave the bins no reach.
    scale = np.select([spread > _NOISE, extent > _NOISE], [spread, extent], _DEFAULT_SCALE)
    return centre, np.maximum(scale, 1e-13 * np.abs(centre))


def _chunks(rows: int, columns: int) -> list[slice]:
    """Slices that divide an array (rows, columns) into small ones."""
    step = max(_CHUNK // max(columns, 1), 1)
    return [slice(start, start + step) for start in range(0, rows, step)]


class Tally:
    """Moments, extremes, counts and a fine histogram of each reading. What is not finite is left out."""

    def __init__(self, binning: HistogramBins, with_covariance: bool = False) -> None:
        rows = len(binning.centre)
        self.binning = binning
        self.powers = np.zeros((rows, 5))  # sums of the 0th to 4th power of (reading − centre) / scale
        self.minimum, self.maximum = np.full(rows, np.inf), np.full(rows, -np.inf)
        self.largest_sample = np.zeros(rows, dtype=np.int64)  # the number of the first that is the maximum
        self.smallest_sample = np.zeros(rows, dtype=np.int64)
        self.outside = np.zeros((rows, 2), dtype=np.int64)  # below the lower limit, above the upper
        self.products = np.zeros((rows, rows)) if with_covariance else None
        self._page_numbers = np.zeros((rows, _PAGES), dtype=np.uint32)  # page 0 stays empty
        self._pages = np.zeros((1 + _USUAL_PAGES * rows + _PAGES, _PAGE), dtype=np.uint32)
        self._used_pages = 1

    def add(self, readings: Array, first: int = 0) -> None:
        """Take in a block (readings, samples), whose first sample has the number `first`."""
        binning, values = self.binning, np.ascontiguousarray(readings, dtype=float)
        rows, samples = values.shape
        if rows != len(binning.centre):
            raise ValueError(f"The block has {rows} readings, and the tally {len(binning.centre)}.")
        scaled = np.empty((1 if self.products is None else rows, samples))
        done = 0
        while done < rows:
            self._reserve(_PAGES)
            done, self._used_pages = _add_rows(
                values,
                done,
                first,
                (binning.centre, binning.scale, binning.lower, binning.upper),
                (self.minimum, self.maximum, self.smallest_sample, self.largest_sample),
                self.powers,
                self.outside,
                self._page_numbers,
                self._pages,
                self._used_pages,
                scaled,
                self.products if self.products is not None and rows <= _FEW_READINGS else _NO_PRODUCTS,
            )
        if self.products is not None and rows > _FEW_READINGS:
            self.products += scaled @ scaled.T

    def merge(self, other: "Tally") -> None:
        """Take in the samples of a tally that has the same binning."""
        self.powers += other.powers
        np.copyto(self.smallest_sample, other.smallest_sample, where=other.minimum < self.minimum)
        np.copyto(self.largest_sample, other.largest_sample, where=other.maximum > self.maximum)
        self.minimum = np.minimum(self.minimum, other.minimum)
        self.maximum = np.maximum(self.maximum, other.maximum)
        self.outside += other.outside
        if self.products is not None and other.products is not None:
            self.products += other.products
        filled = other._page_numbers > 0
        missing = filled & (self._page_numbers == 0)
        new_pages = int(np.count_nonzero(missing))
        self._reserve(new_pages)
        self._page_numbers[missing] = self._used_pages + np.arange(new_pages)
        self._used_pages += new_pages
        targets, sources = self._page_numbers[filled], other._page_numbers[filled]
        for chunk in _chunks(len(targets), _PAGE):
            self._pages[targets[chunk]] += other._pages[sources[chunk]]

    @property
    def bins(self) -> Array:
        """The counts of all the fine bins, (readings, 8192). This copy takes 32 kB a reading."""
        return self._pages[self._page_numbers].reshape(-1, 2 * _SIDE)

    @property
    def count(self) -> Array:
        return self.powers[:, 0]

    @property
    def mean(self) -> Array:
        return self.binning.centre + self.binning.scale * self.powers[:, 1] / np.maximum(self.count, 1)

    @property
    def std(self) -> Array:
        """The standard deviations, (readings,), with n − 1 as the divisor."""
        return self.binning.scale * np.sqrt(self._central()[0] * self.count / np.maximum(self.count - 1, 1))

    @property
    def skewness(self) -> Array:
        second, third, _ = self._central()
        return third / np.maximum(second, 1e-100) ** 1.5

    @property
    def kurtosis(self) -> Array:
        """The kurtoses, (readings,); that of a normal distribution is 3."""
        second, _, fourth = self._central()
        return np.maximum(fourth / np.maximum(second, 1e-100) ** 2, 1)

    @property
    def covariance(self) -> Array:
        """The covariance, (readings, readings), of a tally made `with_covariance`."""
        assert self.products is not None
        count = np.maximum(np.minimum.outer(self.count, self.count), 2)
        centred = self.products - np.outer(self.powers[:, 1], self.powers[:, 1]) / count
        return centred / (count - 1) * np.outer(self.binning.scale, self.binning.scale)

    def quantiles(self, row: int, shares: Array | list[float]) -> Array:
        """The values below which the shares of one reading's samples lie, (shares,)."""
        return self._quantiles(np.array([row]), shares)[0]

    def all_quantiles(self, shares: Array | list[float]) -> Array:
        """The `quantiles` of every reading, (readings, shares). They are NaN for one with no samples."""
        return self._quantiles(np.arange(len(self.count)), shares)

    def histogram(self, row: int, bins: int) -> tuple[Array, Array]:
        """Even edges (bins + 1,) and counts (bins,) of one reading.

        Far outliers are counted in the outermost bins. A reading with no scatter has a single bin.
        """
        return self._histograms(np.array([row]), bins)[0]

    def all_histograms(self, bins: int) -> list[tuple[Array, Array]]:
        """The `histogram` of every reading."""
        rows = np.arange(len(self.count))
        return [pair for chunk in _chunks(len(rows), bins) for pair in self._histograms(rows[chunk], bins)]

    def _quantiles(self, rows: Array, shares: Array | list[float]) -> Array:
        return self._interpolate(rows, np.outer(self.count[rows], shares), inverse=True)

    def _histograms(self, rows: Array, bins: int) -> list[tuple[Array, Array]]:
        least, most, count = self.minimum[rows], self.maximum[rows], self.count[rows].astype(np.int64)
        low, high = self._quantiles(rows, [0.001, 0.999]).T
        start, end = np.maximum(least, 2 * low - high), np.minimum(most, 2 * high - low)
        scatters = end - start > 1e-12 * np.maximum(1, np.abs(start))
        edges = np.ascontiguousarray(np.linspace(start[scatters], end[scatters], bins + 1, axis=1))
        below = self._interpolate(rows[scatters], edges, inverse=False).round().astype(np.int64)
        below[:, 0], below[:, -1] = 0, count[scatters]
        histograms = zip(edges, np.diff(below), strict=True)
        return [
            next(histograms) if scatters[i] else (np.array([least[i], most[i]]), np.array([count[i]]))
            for i in range(len(rows))
        ]

    def _interpolate(self, rows: Array, points: Array, inverse: bool) -> Array:
        """The number of samples below each of the points (rows, points), or the inverse of that function."""
        values = np.empty(points.shape)
        _interpolate_rows(
            self._page_numbers[rows],
            self._pages,
            (self.binning.centre[rows], self.binning.scale[rows], self.minimum[rows], self.maximum[rows]),
            _EDGES,
            np.empty((2, 4 * _SIDE)),
            inverse,
            points,
            values,
        )
        return values

    def _reserve(self, pages: int) -> None:
        """Make room for so many more pages."""
        if (needed := self._used_pages + pages) > len(self._pages):
            grown = np.zeros((needed + needed // 4, _PAGE), dtype=np.uint32)
            grown[: self._used_pages] = self._pages[: self._used_pages]
            self._pages = grown

    def _central(self) -> tuple[Array, Array, Array]:
        """The second to fourth central moments, each (readings,), in scales."""
        m1, m2, m3, m4 = (self.powers[:, 1:] / np.maximum(self.count, 1)[:, None]).T
        second = np.maximum(m2 - m1**2, 0)
        return second, m3 - 3 * m1 * m2 + 2 * m1**3, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4


@kernel
def _add_rows(
    values: Array,
    start: int,
    first_sample: int,
    binning: tuple[Array, Array, Array, Array],
    extremes: tuple[Array, Array, Array, Array],
    powers: Array,
    outside: Array,
    page_numbers: Array,
    pages: Array,
    used_pages: int,
    scaled: Array,
    products: Array,
) -> tuple[int, int]:
    """Tally the rows from `start` on while pages last, and return the next row and the pages in use.

    It is one call because threads queue for the interpreter lock between calls. `scaled` receives the
    distances from the centre in scales, of every row if it has room for them.
    """
    centre, scale, lower, upper = binning
    minimum, maximum, smallest_sample, largest_sample = extremes
    bins = np.empty(values.shape[1], dtype=np.int32)
    for j in range(start, len(values)):
        if used_pages + _PAGES > len(pages):
            return j, used_pages
        row, offsets = values[j], scaled[min(j, len(scaled) - 1)]
        _add_powers(row, centre[j], scale[j], offsets, powers[j])
        least, most, low, high = minimum[j], maximum[j], lower[j], upper[j]
        below = above = records = 0
        for i in range(len(row)):
            finite = abs(row[i]) < np.inf
            below += finite & (row[i] < low)
            above += finite & (row[i] > high)
            records += (row[i] < least) | (row[i] > most)
            # The exponent and the leading digits of a float are its bin.
            bits = int(np.float64(1 + abs(offsets[i])).view(np.int64))
            away = min((bits >> (52 - _BITS)) - _ONE, _SIDE - 1)
            bins[i] = _SIDE + (away ^ -np.int64(offsets[i] < 0)) if finite else -1
        outside[j, 0] += below
        outside[j, 1] += above
        if records:  # this loop cannot use vector instructions, and most blocks need none
            for i in range(len(row)):
                if -np.inf < row[i] < least:
                    least, smallest_sample[j] = row[i], first_sample + i
                if most < row[i] < np.inf:
                    most, largest_sample[j] = row[i], first_sample + i
            minimum[j], maximum[j] = least, most
        numbers = page_numbers[j]
        for i in range(len(row)):
            if bins[i] >= 0:
                octave, step = np.uint32(bins[i] >> _BITS), np.uint32(bins[i] & (_PAGE - 1))
                if numbers[octave] == 0:
                    numbers[octave] = used_pages
                    used_pages += 1
                pages[numbers[octave], step] += 1
    _add_products(scaled, products)
    return len(values), used_pages


@kernel
def _add_powers(row: Array, centre: float, scale: float, offsets: Array, powers: Array) -> None:
    inverse = 1 / scale
    count = first = second = third = fourth = 0.0
    for i in range(len(row)):
        finite = abs(row[i]) < np.inf
        d = (row[i] - centre) * inverse if finite else 0.0
        offsets[i] = d
        count += 1.0 if finite else 0.0
        first += d
        second += d * d
        third += d * d * d
        fourth += d * d * d * d
    for power, total in enumerate((count, first, second, third, fourth)):
        powers[power] += total


@kernel
def _add_products(scaled: Array, products: Array) -> None:
    """Add `scaled @ scaled.T`, in tiles of two rows by two so that each load serves two products."""
    last = len(products) - 1
    for j in range(0, len(products), 2):
        for k in range(0, j + 1, 2):
            a, b, c, d = scaled[j], scaled[min(j + 1, last)], scaled[k], scaled[min(k + 1, last)]
            ac = ad = bc = bd = 0.0
            for i in range(len(a)):
                ac += a[i] * c[i]
                ad += a[i] * d[i]
                bc += b[i] * c[i]
                bd += b[i] * d[i]
            for row, column, total in ((j, k, ac), (j, k + 1, ad), (j + 1, k, bc), (j + 1, k + 1, bd)):
                if column <= row <= last:
                    products[row, column] += total
                    products[column, row] = products[row, column]


@exact_kernel
def _interpolate_rows(
    page_numbers: Array,
    pages: Array,
    placing: tuple[Array, Array, Array, Array],
    edges: Array,
    curve: Array,
    inverse: bool,
    points: Array,
    values: Array,
) -> None:
    """`np.interp` on each row's cumulative counts, which rise evenly within each bin.

    `curve` is room for both edges of each bin that holds a sample, and for the samples below those edges.
    """
    centre, scale, minimum, maximum = placing
    x, y = (curve[1], curve[0]) if inverse else (curve[0], curve[1])
    for j in range(len(points)):
        knots, below = 0, 0
        for octave in range(_PAGES):
            page = page_numbers[j, octave]
            if page == 0:
                continue
            for step in range(_PAGE):
                count = int(pages[page, step])
                if count > 0:
                    for side in range(2):
                        edge = centre[j] + scale[j] * edges[octave * _PAGE + step + side]
                        curve[0, knots + side] = min(max(edge, minimum[j]), maximum[j])
                        curve[1, knots + side] = below + side * count
                    knots, below = knots + 2, below + count
        for i in range(points.shape[1]):
            point, k, beyond = points[j, i], 0, knots
            while beyond - k > 1:
                middle = (k + beyond) // 2
                k, beyond = (middle, beyond) if x[middle] <= point else (k, middle)
            if knots == 0:
                values[j, i] = np.nan
            elif k == knots - 1 or point <= x[k]:
                values[j, i] = y[k]
            else:
                values[j, i] = (y[k + 1] - y[k]) / (x[k + 1] - x[k]) * (point - x[k]) + y[k]
