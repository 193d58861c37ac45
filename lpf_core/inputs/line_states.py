"""Which lines of the open orders will bring nothing: those that are over, and those that were never sent."""

import re

import polars as pl

from lpf_core.ingest.vocabulary import truth_values
from lpf_core.inputs.sheet import Sheet

_NOT_OPEN = (
    r"(?i)^(is |line |fully |delivery )?(cancel|void|closed|complete|delet|done|received|delivered|rejected|propos"
    r"|draft|rfq|stor(n|ni)|erledigt|geschlossen|abgeschlossen|geliefert|lösch|endlief|annul|clôtur|soldé|reçu|anulad"
    r"|cerrad|recibid|chius|encerrad|geannuleerd|отмен|закрыт)"
)
_IN_PART = r"(?i)part|teil|parcial"
_OPEN = r"(?i)(is )?(open|offen|active|outstanding)\??"


def is_over(status: pl.Series) -> pl.Series:
    return (status.str.contains(_NOT_OPEN) & ~status.str.contains(_IN_PART)).fill_null(False)


def flagged_as_over(sheet: Sheet, heading: str) -> pl.Series | None:
    """The lines that a column of yes and no, such as Cancelled or Open, marks as over. None for any other column."""
    text = sheet.text(heading)
    truths = truth_values(text)
    if not text.count() or truths.count() < text.count():
        return None
    if re.match(_NOT_OPEN, heading):
        return (truths == 1).fill_null(False)
    return (truths == 0).fill_null(False) if re.fullmatch(_OPEN, heading) else None
