"""The readers behind the real command."""

import gzip
import subprocess
import sys

import pytest

CLEAN = b"sku,date,qty\n" + b"".join(b"A,2024-%02d-01,%d\n" % (month, month) for month in range(1, 13))


@pytest.mark.parametrize(
    "content",
    [gzip.compress(CLEAN)[:-20], CLEAN[:-8], CLEAN[:60] + bytes(range(256)) + CLEAN[60:]],
    ids=["truncated gzip", "truncated text", "garbled text"],
)
def test_a_damaged_file_gives_status_2_and_no_store(save, tmp_path, content):
    command = [
        sys.executable,
        "-c",
        "from flows.cli import main; raise SystemExit(main())",
        "run",
        save(content),
        "--store",
        "store",
    ]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert (done.returncode, done.stdout) == (2, "")
    assert "in.csv" in done.stderr
    assert "Traceback" not in done.stderr
    assert not (tmp_path / "store").exists()
