"""Read planners' files as they were saved."""

from warehouse.readers.options import ReadOptions
from warehouse.readers.reading import Appended, read_appended, read_input

__all__ = ["Appended", "ReadOptions", "read_appended", "read_input"]
