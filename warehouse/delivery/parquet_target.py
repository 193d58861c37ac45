"""Results as Parquet files, in a folder or in S3."""

import io
import json
from collections.abc import Iterable

import pyarrow as pa
from pyarrow import parquet

from warehouse.readers.locations import Location

_RUNS = "_runs"  # readers of data sets skip a name with an underscore
_POINTER = "_latest.json"


def write_parquet(folder: Location, run_id: int, tables: Iterable[tuple[str, pa.RecordBatchReader]]) -> None:
    """Write a file for each table. Several cannot change at once, so a pointer also names a folder of one whole run."""
    own = f"{_RUNS}/{run_id:06d}"
    names = []
    for name, batches in tables:
        content = io.BytesIO()
        with parquet.ParquetWriter(content, batches.schema) as file:
            for batch in batches:
                file.write_batch(batch)
        names.append(f"{name}.parquet")
        (folder / own / names[-1]).write(content.getbuffer())
    (folder / _POINTER).write(json.dumps({"run_id": run_id, "folder": own}).encode())
    for name in names:
        (folder / name).write((folder / own / name).read())
    earlier = [name for name in (folder / _RUNS).names(recursive=False) if name.isdigit() and int(name) != run_id]
    for name in earlier[:-1]:  # someone may still be reading the run before
        (folder / _RUNS / name).delete_folder()
