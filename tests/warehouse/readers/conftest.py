import textwrap

import pytest

from lpf_core.panel.frames import observations
from warehouse.readers import ReadOptions, read_input


class Read:
    """A reading in plain values."""

    def __init__(self, inputs, flags):
        rules = {name: flags.pop(name, None) for name in ("freq", "duplicates", "gaps")}
        reading = read_input(inputs, ReadOptions.parse(flags), **rules)
        self.ingested, self.report = reading.ingested, "\n".join(reading.report.lines())
        self.frame = observations(self.ingested.panel)
        by_id = self.frame.partition_by("unique_id", as_dict=True)
        self.values = {name: rows["y"].to_list() for (name,), rows in by_id.items()}
        self.dates = [str(ds) for ds in self.frame["ds"].unique().sort()]


@pytest.fixture
def save(tmp_path):
    def save(content, name="in.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else textwrap.dedent(content).encode())
        return path

    return save


@pytest.fixture
def read(save):
    """Read text, bytes, a path or a list of paths."""

    def read(given, **flags):
        given = save(given) if isinstance(given, str | bytes) else given
        return Read(given if isinstance(given, list) else [given], flags)

    return read
