"""What is assumed of the panel's effects before any data: how large each may be, and which are alike.

A week or a month holds a holiday together with its neighbours and its observed day, so the sales alone cannot tell
them apart. There each effect is a sum of independent parts, and related terms share some.
"""

from collections.abc import Sequence

import numpy as np

from lpf_core.drivers.dates import has_days
from lpf_core.drivers.occasions import Occasion
from lpf_core.drivers.terms import Term
from lpf_core.numeric.arrays import Floats
from lpf_core.panel.calendar import Calendar

# The standard deviations of the parts, on the log of demand.
_WORKING_DAY = 0.2  # what a week loses with one
_OF_A_KIND = 0.1  # what all observed days share, or all holidays on a day off
_OF_A_VARIANT = 0.03  # what one of those has for itself: little, as it is seen once or twice


def mean_covariance(terms: Sequence[Term], calendar: Calendar) -> Floats:
    if has_days(calendar):
        return np.diag([term.size**2 for term in terms])
    parts = [_parts(term.occasion) if term.occasion else {number: term.size} for number, term in enumerate(terms)]
    columns = {part: column for column, part in enumerate(dict.fromkeys(part for each in parts for part in each))}
    loadings = np.zeros((len(terms), len(columns)))
    for row, each in enumerate(parts):
        loadings[row, [columns[part] for part in each]] = list(each.values())
    return np.asarray(np.einsum("ip,jp->ij", loadings, loadings))


def _parts(occasion: Occasion) -> dict[object, float]:
    if occasion.neighbour:
        return {occasion: _WORKING_DAY}
    if occasion.is_observed:
        return {"observed": _OF_A_KIND, occasion: _OF_A_VARIANT}
    parts = {"holiday": _WORKING_DAY, occasion.original: _WORKING_DAY}
    if occasion.on_day_off:
        return parts | {"day off": _OF_A_KIND, occasion: _OF_A_VARIANT}
    return parts | {occasion: _WORKING_DAY}
