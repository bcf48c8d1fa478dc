"""Tallies readings that arrive a block at a time, from work that is too costly for a pilot of its own."""

from compliant.mesh import Array
from compliant.sampling.tally import HistogramBins, Tally


class StreamTally:
    """A tally whose bins are set by the first block that it takes in.

    `limits` are the lower and the upper ones, (2, readings).
    """

    def __init__(self, limits: Array | None = None, with_covariance: bool = False) -> None:
        self._limits, self._with_covariance = limits, with_covariance
        self._tally: Tally | None = None

    def add(self, readings: Array, first: int) -> None:
        """Take in a block (readings, samples), whose first sample has the number `first`."""
        if self._tally is None:
            self._tally = Tally(HistogramBins.from_pilot(readings, self._limits), self._with_covariance)
        self._tally.add(readings, first)

    @property
    def tally(self) -> Tally:
        assert self._tally is not None
        return self._tally
