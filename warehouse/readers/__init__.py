"""Read planners' files as they were saved."""

from warehouse.readers.options import ReadOptions
from warehouse.readers.reading import Appended, Reading, read_appended, read_input
from warehouse.readers.report import Report
from warehouse.readers.small_table import SmallTable, read_small_table
from warehouse.readers.sources import input_files

__all__ = [
    "Appended",
    "ReadOptions",
    "Reading",
    "Report",
    "SmallTable",
    "input_files",
    "read_appended",
    "read_input",
    "read_small_table",
]
