"""The fingerprint of a value: a hash of all that it holds. A step whose inputs keep theirs need not be taken again."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from hashlib import sha256
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel
from scipy import sparse

from lpf_core.ingest.coded import BLOCK


def fingerprint(value: Any) -> str:
    digest = sha256()
    for piece in _pieces(value):
        digest.update(len(piece).to_bytes(8))
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[bytes]:
    yield type(value).__qualname__.encode()
    if isinstance(value, np.ndarray):
        yield from _of_array(value)
    elif isinstance(value, pl.DataFrame | pl.Series):
        frame = pl.DataFrame(value)
        yield repr(frame.schema).encode()
        yield frame.write_csv().encode()
    elif (members := _members(value)) is not None:
        yield len(members).to_bytes(8)
        for member in members:
            yield from _pieces(member)
    else:
        yield repr(value).encode()


def _members(value: Any) -> list[Any] | None:
    if isinstance(value, sparse.csr_array):
        return [value.shape, value.indptr, value.indices, value.data]
    if isinstance(value, BaseModel):
        return [getattr(value, name) for name in type(value).model_fields]
    if is_dataclass(value):
        return [getattr(value, field.name) for field in fields(value) if field.compare]
    if isinstance(value, dict):
        return sorted(value.items(), key=lambda entry: repr(entry[0]))
    return list(value) if isinstance(value, list | tuple) else None


def _of_array(array: np.ndarray[Any, Any]) -> Iterator[bytes]:
    yield repr((array.dtype.str, array.shape)).encode()
    if array.dtype.names:
        for name in array.dtype.names:
            yield from _of_array(array[name])
        return
    flat = array.ravel()
    for start in range(0, len(flat), BLOCK):
        block = flat[start : start + BLOCK]
        # NaN has many patterns of bits.
        yield (np.where(np.isnan(block), np.nan, block) if block.dtype.kind == "f" else block).tobytes()
