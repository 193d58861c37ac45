"""The attributes of the items as terms of a regression, and how alike they make two items."""

import numpy as np
import polars as pl
from scipy import sparse

from lpf_core.numeric.arrays import Bools, Floats, Ints, ranges

_BANDS = 6  # of the ranks of a number. Its effect is a straight line within each
_MOST_HOLDERS = 100  # of one term, that an item is compared with. Common terms say little, and cost the square


def attribute_terms(attributes: pl.DataFrame) -> sparse.csr_array:
    """By [series, term]: the words and labels that several series share, and the bands of each number."""
    parts = [pl.DataFrame(schema={"series": pl.Int64, "term": pl.String, "weight": pl.Float64})]
    for place, column in enumerate(attributes):
        text = column.cast(pl.String).str.to_lowercase()
        numbers = text.str.replace(r"^(-?\d+),(\d+)$", "$1.$2").cast(pl.Float64, strict=False)
        is_numeric = 2 * numbers.count() > text.count()
        is_code = not is_numeric or bool((numbers % 1 == 0).all())
        found = [*([_words(text)] if is_code else []), *(_bands(numbers) if is_numeric else [])]
        parts += [each.with_columns(term=f"{place} " + pl.col("term")) for each in found]
    rows = pl.concat(parts).filter(pl.len().over("term") > 1, pl.col("weight") > 0).sort("series", "term")
    terms = rows["term"].rank("dense").to_numpy().astype(np.int64) - 1
    shape = (attributes.height, int(terms.max(initial=-1)) + 1)
    return sparse.csr_array((rows["weight"].to_numpy(), (rows["series"].to_numpy(), terms)), shape=shape)


def most_alike(terms: sparse.csr_array, series: Ints, candidates: Bools, count: int) -> tuple[Ints, Ints, Floats]:
    """Pairs of one of these series and one of its closest candidates, and the cosine between their terms.

    A term counts the more, the fewer series have it.
    """
    holders = np.bincount(terms.indices, minlength=terms.shape[1]).clip(1)
    weighted = terms @ sparse.diags_array(np.log1p(terms.shape[0] / holders))
    lengths = np.sqrt((weighted**2).sum(axis=1)).clip(1e-12)
    unit = sparse.csr_array(sparse.diags_array(1 / lengths) @ weighted)
    by_term = sparse.csr_array((sparse.diags_array(1.0 * candidates) @ unit).T)
    by_term.eliminate_zeros()
    by_term.sort_indices()
    sizes = np.diff(by_term.indptr)
    strides = np.repeat(-(-sizes // _MOST_HOLDERS), sizes)
    by_term.data[ranges(np.zeros_like(sizes), sizes) % strides > 0] = 0.0
    by_term.eliminate_zeros()
    rough = sparse.coo_array(unit[series] @ by_term)
    pairs = pl.DataFrame({"series": series[rough.row], "other": rough.col.astype(np.int64), "cosine": rough.data})
    pairs = pairs.filter(pl.col("series") != pl.col("other")).sort("series", -pl.col("cosine").round(9), "other")
    owners, others, _ = (each.to_numpy() for each in pairs.filter(pl.int_range(pl.len()).over("series") < count))
    return owners, others, np.asarray(unit[owners].multiply(unit[others]).sum(axis=1))


def _words(text: pl.Series) -> pl.DataFrame:
    """A label is one word, and the words of a description share its weight."""
    words = text.str.extract_all(r"\w+").list.unique()
    rows = pl.DataFrame({"series": np.arange(len(text)), "term": words, "weight": words.list.len() ** -0.5})
    return rows.explode("term").drop_nulls()


def _bands(numbers: pl.Series) -> list[pl.DataFrame]:
    """Each number lies between two edges, and weighs on each by how near it is."""
    places = ((numbers.rank() - 0.5) / numbers.count() * _BANDS).alias("place")
    rows = pl.DataFrame({"series": np.arange(len(numbers)), "place": places}).drop_nulls()
    edges = (pl.col("place").floor(), pl.col("place").floor() + 1)
    return [
        rows.select("series", term="#" + edge.cast(pl.String), weight=1 - (pl.col("place") - edge).abs())
        for edge in edges
    ]
