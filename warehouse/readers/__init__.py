"""Read planners' files as they were saved."""

from warehouse.readers.options import ReadOptions
from warehouse.readers.reading import Appended, Reading, read_appended, read_input
from warehouse.readers.report import Report
from warehouse.readers.sources import input_files

__all__ = [
    "Appended",
    "ReadOptions",
    "Reading",
    "Report",
    "input_files",
    "read_appended",
    "read_input",
]
