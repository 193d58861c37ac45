"""Running steps over the groups of a hierarchy, as they run over the series.

The groups are spread over the same batches. What a step reads and writes for them has a name that starts with `group_`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from lpf_core.backtest.plan import Plan
from lpf_core.runner.step import Step
from lpf_core.tables import RESULT_TABLES
from lpf_core.tables.table import Outputs

OF_GROUPS = "group_"


@dataclass(frozen=True)
class _OfGroups:
    """A step's function, without its result tables: those are of the series alone."""

    step: Step

    @property
    def writes(self) -> tuple[str, ...]:
        return tuple(name for name in self.step.writes if name not in RESULT_TABLES)

    def __call__(self, *arguments: Any) -> Outputs:
        if arguments[0] is None:  # there are fewer groups than batches
            return {OF_GROUPS + name: None for name in self.writes}
        given = [
            (part for part in each if part is not None) if isinstance(each, Iterator) else each for each in arguments
        ]
        outputs = self.step.function(*given)
        return {OF_GROUPS + name: outputs[name] for name in self.writes}


@dataclass(frozen=True)
class _NeededByGroups:
    needed: Callable[[Plan], bool]

    def __call__(self, plan: Plan) -> bool:
        return plan.settings.hierarchy is not None and self.needed(plan)


def for_groups(step: Step) -> Step:
    """The same step for the groups."""
    function = _OfGroups(step)
    reads, writes = (tuple(OF_GROUPS + name for name in names) for names in (step.reads, function.writes))
    return replace(
        step,
        name=f"{step.name} (groups)",
        function=function,
        reads=reads,
        writes=writes,
        needed=_NeededByGroups(step.needed),
    )
