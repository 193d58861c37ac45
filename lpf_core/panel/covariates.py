"""What a model may know of its series beside their values: the drivers, and the factors that were taken out."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lpf_core.numeric.arrays import Floats, Ints


@dataclass(frozen=True)
class Regressors:
    """The numeric drivers of some series, from each one's first period to its last step."""

    terms: tuple[Floats, ...]  # by series, each [period, term]
    groups: Ints  # [series, grouping]; the number of its group in each, such as its shop and its brand
    week: int  # the periods in one; 1 where they are longer

    def take(self, series: Ints) -> "Regressors":
        return replace(self, terms=tuple(self.terms[each] for each in series.tolist()), groups=self.groups[series])

    @staticmethod
    def concat(parts: "Iterable[Regressors]") -> "Regressors":
        parts = list(parts)
        terms = tuple(each for part in parts for each in part.terms)
        return replace(parts[0], terms=terms, groups=np.concatenate([part.groups for part in parts]))


@dataclass(frozen=True)
class Covariates:
    """The covariates of some windows. `regressors` has a series for each of the windows' labels."""

    factors: Floats  # laid out as the windows' values, and going on past their ends
    regressors: Regressors
