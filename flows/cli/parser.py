"""Argument parsing whose complaints are InputErrors."""

import argparse
import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NoReturn

from lpf_core.errors import InputError


class Parser(argparse.ArgumentParser):
    """An argument parser that suggests the nearest flag for an unknown one."""

    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a setting is added.
        super().__init__(allow_abbrev=False, **options)

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        parse_known = self.parse_known_args if "--" in arguments else self.parse_known_intermixed_args
        parsed, unknown = parse_known(arguments)
        for flag in (argument.partition("=")[0] for argument in unknown if argument.startswith("--")):
            nearest = get_close_matches(flag.lower(), re.findall(r"--[\w-]+", self.format_help()), n=1, cutoff=0.7)
            self.error(f"Unknown flag {flag}" + (f". Did you mean {nearest[0]}?" if nearest else ""))
        if unknown:
            self.error(f"Unrecognized arguments: {' '.join(unknown)}")
        return parsed

    def error(self, message: str) -> NoReturn:
        sentence = message[0].upper() + message[1:] + ("" if message.endswith("?") else ".")
        raise InputError(f"{sentence} See `{self.prog} --help`.")
