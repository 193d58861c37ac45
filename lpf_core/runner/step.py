"""A step of the pipeline, and what its function's signature says that it takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from inspect import signature
from types import NoneType, UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin, get_type_hints

from lpf_core.dataflow import Extent
from lpf_core.spec.run_spec import RunSpec

# The name of an input that a run may lack, or a test of its spec
Condition = str | Callable[[RunSpec], bool]


class WiringError(TypeError):
    """A list of steps that does not fit together. It is raised when the list is built."""


class Port(NamedTuple):
    """A value as a step declares it. `type` is that of one batch's part, where it comes in batches."""

    name: str
    type: Any
    extent: Extent
    optional: bool


@dataclass(frozen=True)
class Step:
    """One step of a run: a plain function, whose annotations say what it takes and gives (see `lpf_core.dataflow`).

    when         the conditions under which a run has the step
    stored       whether its outputs are kept with the run, so that a later plan can use them
    lasts        whether an update keeps its outputs, as what it learns from the past holds until the next fit
    batched_by   a key of the series, if each batch must hold all series that share a value of it
    of_groups    whether it works on the groups of a hierarchy, and not on the series
    """

    name: str
    function: Callable[..., Any]
    when: Condition | tuple[Condition, ...] = ()
    stored: bool = False
    lasts: bool = False
    batched_by: str | None = None
    of_groups: bool = False

    @property
    def conditions(self) -> frozenset[Condition]:
        listed = self.when if isinstance(self.when, tuple) else (self.when,)
        return frozenset((*listed, "hierarchy") if self.of_groups else listed)

    @property
    def parameters(self) -> tuple[Port, ...]:
        return _ports(self.function)[0]

    @property
    def outputs(self) -> tuple[Port, ...]:
        return _ports(self.function)[1]

    @property
    def summary(self) -> str:
        """What it does, from the docstring of its function."""
        return (self.function.__doc__ or "").strip().partition("\n")[0]

    def call(self, arguments: dict[str, Any]) -> tuple[Any, ...]:
        """Its outputs, in their order."""
        returned = self.function(**arguments)
        return tuple(returned) if _ports(self.function)[2] else (returned,)


def for_groups(step: Step) -> Step:
    """The same step for the groups of a hierarchy. They have a spec and batches of their own."""
    return replace(step, name=f"{step.name} (groups)", of_groups=True)


def port_of(name: str, hint: Any) -> Port:
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else ()
    optional = len(kinds) == 2 and NoneType in kinds
    if optional:
        hint = next(kind for kind in kinds if kind is not NoneType)
    if get_origin(hint) is not Annotated:
        return Port(name, hint, Extent.PLAIN, optional)
    kind, *marks = get_args(hint)
    extent = next((mark for mark in marks if isinstance(mark, Extent)), Extent.PLAIN)
    if extent in (Extent.SAMPLE, Extent.BATCHES):
        (kind,) = get_args(kind)
    elif extent in (Extent.BY_SERIES, Extent.BY_GROUP) and get_origin(kind) is None and hasattr(kind, "take"):
        kind = get_type_hints(kind.take).get("return", kind)
    return Port(name, kind, extent, optional)


@cache
def _ports(function: Callable[..., Any]) -> tuple[tuple[Port, ...], tuple[Port, ...], bool]:
    """The function's parameters and outputs, and whether those are the fields of a tuple."""
    hints = get_type_hints(function, include_extras=True)
    for name in signature(function).parameters.keys() - hints.keys():
        raise WiringError(f"The parameter {name!r} of {function.__name__} has no type. Annotate it.")
    returned = hints.pop("return", None)
    parameters = tuple(port_of(name, hint) for name, hint in hints.items())
    if get_origin(returned) is Annotated and isinstance(name := get_args(returned)[-1], str):
        return parameters, (port_of(name, returned),), False
    if not hasattr(returned, "_fields"):
        raise WiringError(
            f"{function.__name__} does not name what it gives. Annotate its result as a NamedTuple, or as "
            'Annotated[type, "name"].'
        )
    fields = get_type_hints(returned, include_extras=True)
    return parameters, tuple(port_of(name, hint) for name, hint in fields.items()), True
