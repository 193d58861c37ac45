"""Argument parsing whose complaints are InputErrors."""

import argparse
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NoReturn

from lpf_core.errors import InputError


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a setting is added.
        super().__init__(allow_abbrev=False, **options)

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        flags = [flag for action in self._actions for flag in action.option_strings]
        for argument in arguments:
            flag = argument.partition("=")[0]
            if argument == "--":
                return self.parse_args(arguments)
            if flag.startswith("--") and flag.split() == [flag] and flag not in flags:
                nearest = get_close_matches(flag.lower(), flags, n=1, cutoff=0.7)
                self.error(f"Unknown flag {flag}" + (f". Did you mean {nearest[0]}?" if nearest else ""))
        return self.parse_intermixed_args(arguments)

    def error(self, message: str) -> NoReturn:
        sentence = message[0].upper() + message[1:] + ("" if message.endswith("?") else ".")
        raise InputError(f"{sentence} See `{self.prog} --help`.")
