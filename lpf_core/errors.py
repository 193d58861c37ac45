"""The error for anything that the user can put right."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """Bad data or a bad setting. The message names the place and the fix; commands exit with status 2."""


def listed(names: Sequence[str], most: int = 12) -> str:
    """Names for a message, cut short where they are long or many."""
    shown = [repr(name[:60]) for name in names]
    return ", ".join(shown if len(shown) <= most else [*shown[: most - 1], f"... {shown[-1]} ({len(shown):,} in all)"])


def printable(line: str) -> str:
    """A line for the terminal, with a space for each control character that the user's text had."""
    return "".join(letter if letter.isprintable() else " " for letter in line)


def nearest_name(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that a misspelt one is most like, if there is one."""
    by_lower = {valid_name.lower(): valid_name for valid_name in sorted(valid)}
    return next((by_lower[match] for match in get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5)), None)


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    names = sorted(valid)
    nearest = nearest_name(name, names)
    hint = f"Choose from: {', '.join(names) or 'none'}." if nearest is None else f"Did you mean {nearest!r}?"
    return InputError(f"Unknown {kind} {name!r}. {hint}")
