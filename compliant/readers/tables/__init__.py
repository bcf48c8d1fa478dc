"""Lists of points and measured parts, from text tables, workbooks, Q-DAS and QIF files."""

from compliant.readers.tables.lists import Listing, read_list
from compliant.readers.tables.measurements import read_measurements
from compliant.readers.tables.readings import Measurements
from compliant.readers.tables.search import table_files
from compliant.readers.tables.times import time_order
from compliant.readers.tables.weld_runs import MOST_AXES, MOST_RUNS, SHRINKAGE, WeldRuns, read_weld_runs

__all__ = [
    "MOST_AXES",
    "MOST_RUNS",
    "SHRINKAGE",
    "Listing",
    "Measurements",
    "WeldRuns",
    "read_list",
    "read_measurements",
    "read_weld_runs",
    "table_files",
    "time_order",
]
