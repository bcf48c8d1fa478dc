"""A stand-in for the shares of a large case's sources, which fails a test that walks through them."""

from collections.abc import Mapping

import numpy as np

MOST_READ = 500


class RankedShares(Mapping):
    def __init__(self, columns, names, shares):
        self._columns, self._names, self._shares = columns, names, shares

    def __len__(self):
        return len(self._shares)

    def __getitem__(self, name):
        return float(self._shares[self._columns[name]])

    def __iter__(self):
        for column in np.argsort(-self._shares)[:MOST_READ]:
            yield self._names[column]
        raise AssertionError("all the sources of a measure are being read")

    def leading(self, count):
        columns = np.argpartition(-np.abs(self._shares), count)[:count]
        return {
            self._names[column]: float(self._shares[column])
            for column in columns[np.argsort(-self._shares[columns])]
        }
