"""The error for anything that the user can put right."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad data or a bad setting. The message names the place and the fix; commands exit with status 2."""


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> InputError:
    names = sorted(valid)
    by_lower = {valid_name.lower(): valid_name for valid_name in names}
    nearest = [by_lower[match] for match in get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5)]
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(names) or 'none'}."
    return InputError(f"Unknown {kind} {name!r}. {hint}")
