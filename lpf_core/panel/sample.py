"""The bounded sample from which a run learns across series."""

from hashlib import blake2b

import numpy as np
import polars as pl

from lpf_core.numeric.arrays import Bools


def in_sample(ids: pl.Series, size: int) -> Bools:
    """Marks the `size` ids with the smallest hashes, so that a new series displaces at most one of them."""
    if len(ids) <= size:
        return np.ones(len(ids), dtype=np.bool_)
    # polars' own hash may change between its versions.
    digests = [blake2b(name.encode(), digest_size=8).digest() for name in ids.to_list()]
    hashes = np.frombuffer(b"".join(digests), dtype="<u8")
    chosen = np.zeros(len(ids), dtype=np.bool_)
    chosen[np.argsort(hashes, kind="stable")[:size]] = True
    return chosen
