"""A program written against a release keeps working."""

from pathlib import Path

from tests.released.interface import interface


def test_all_that_was_released_is_still_there():
    released = {line for file in Path(__file__).parent.glob("*.txt") for line in file.read_text().splitlines()}
    assert {line.split()[0] for line in released} >= {"flag", "setting", "model", "export", "result", "column"}
    assert sorted(released - set(interface())) == []
