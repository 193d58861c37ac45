"""A value of lpf's own classes as a Parquet file, which unlike a pickle holds only data.

The file has one row, with a list for each array. Its metadata has the rest of the value as JSON.
"""

import io
import json
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel
from scipy import sparse

_METADATA = "lpf"


def encoded(value: Any) -> io.BytesIO:
    columns = dict[str, pl.Series]()
    outline = json.dumps(_outline(value, "value", columns))
    file = io.BytesIO()
    frame = pl.DataFrame({name: column.implode() for name, column in columns.items()} or {"none": [None]})
    frame.write_parquet(file, compression="lz4", statistics=False, metadata={_METADATA: outline})
    return file


def decoded(content: bytes) -> Any:
    return _value(json.loads(pl.read_parquet_metadata(content)[_METADATA]), pl.read_parquet(content))


def _outline(value: Any, path: str, columns: dict[str, pl.Series]) -> Any:
    """The value as JSON. Its arrays go into `columns`, each under its path within the value."""
    kind = f"{type(value).__module__}:{type(value).__qualname__}"
    if isinstance(value, np.recarray):
        return {"records": _outline({name: value[name] for name in value.dtype.names or ()}, path, columns)}
    if isinstance(value, sparse.csr_array):
        return {"sparse": _outline((value.data, value.indices, value.indptr), path, columns), "shape": value.shape}
    if isinstance(value, np.ndarray):
        columns[path] = pl.Series(value.ravel())
        return {"array": path, "shape": value.shape}
    if isinstance(value, pl.Series):
        columns[path] = value
        return {"series": path, "name": value.name}
    if isinstance(value, pl.DataFrame):
        return {"frame": _outline(value.get_columns(), path, columns)}
    if isinstance(value, Enum):
        return {"class": kind, "member": value.name}
    if isinstance(value, BaseModel):
        learned = _outline(value.__pydantic_private__, path, columns)  # what a model shares across series
        return {"class": kind, "json": value.model_dump_json(), "learned": learned}
    if is_dataclass(value):
        own = {each.name: _outline(getattr(value, each.name), f"{path}.{each.name}", columns) for each in fields(value)}
        return {"class": kind, "fields": own}
    if hasattr(value, "_asdict"):
        return {
            "class": kind,
            "fields": {name: _outline(each, f"{path}.{name}", columns) for name, each in value._asdict().items()},
        }
    if isinstance(value, slice):
        return {"slice": [value.start, value.stop, value.step]}
    if isinstance(value, dict):
        return {"dict": _outline(list(value.items()), path, columns)}
    if isinstance(value, list | tuple):
        members = [_outline(member, f"{path}.{place}", columns) for place, member in enumerate(value)]
        return members if isinstance(value, list) else {"tuple": members}
    return value.item() if isinstance(value, np.generic) else value


def _value(outline: Any, row: pl.DataFrame) -> Any:
    match outline:
        case {"array": path, "shape": shape}:
            return row[path][0].to_numpy(writable=True).reshape(shape)
        case {"records": by_field}:
            arrays = _value(by_field, row)
            kind = np.dtype([(name, array.dtype) for name, array in arrays.items()], align=True)
            return np.rec.fromarrays(list(arrays.values()), kind)
        case {"sparse": arrays, "shape": shape}:
            return sparse.csr_array(_value(arrays, row), shape=tuple(shape))
        case {"series": path, "name": name}:
            return row[path][0].alias(name)
        case {"frame": columns}:
            return pl.DataFrame(_value(columns, row))
        case {"class": kind, "member": name}:
            return _class(kind)[name]
        case {"class": kind, "json": text}:
            model = _class(kind).model_validate_json(text)
            for name, learned in (_value(outline.get("learned"), row) or {}).items():
                setattr(model, name, learned)
            return model
        case {"class": kind, "fields": own}:
            return _class(kind)(**{name: _value(each, row) for name, each in own.items()})
        case {"slice": limits}:
            return slice(*limits)
        case {"dict": entries}:
            return dict(_value(entries, row))
        case {"tuple": members}:
            return tuple(_value(members, row))
        case list():
            return [_value(member, row) for member in outline]
    return outline


def _class(kind: str) -> Any:
    """A file can name only lpf's own classes of data, so that opening a store runs no one else's code."""
    module, _, name = kind.partition(":")
    found = getattr(import_module(module), name) if module.startswith("lpf_core.") else None
    if not isinstance(found, type) or not (is_dataclass(found) or issubclass(found, Enum | BaseModel | tuple)):
        raise ValueError(f"A stored value names {kind}, which is not among lpf's classes of data.")
    return found
