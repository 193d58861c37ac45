"""Entries of the settings `models` and `combiners`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from lpf_core.errors import InputError


@dataclass(frozen=True)
class Configured:
    """A registered model or combiner, `base`, with options and under a name of the user's."""

    name: str
    base: str
    options: Mapping[str, Any]


def configured(entry: str | Mapping[str, Any], kind: str) -> Configured:
    """An entry, parsed. `kind` is "model" or "combiner": the key that names the base in a table."""
    if isinstance(entry, str):
        return Configured(entry, entry, {})
    options = dict(entry)
    base = options.pop(kind, None) or options.get("name")
    name = options.pop("name", base)
    if not (isinstance(base, str) and isinstance(name, str) and name):
        raise InputError(f'The entry {dict(entry)} of {kind}s names no {kind}. Add {kind} = "..." and name = "...".')
    return Configured(name, base, options)


def refuse_repeats(names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f'Two methods are called {name!r}. Drop one, or give it its own name = "...".')
