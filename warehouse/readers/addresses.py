"""The addresses of databases. A password is taken out of one at once, so that nothing can log or store it."""

import os
import re
from hashlib import sha256
from urllib.parse import unquote

_ADDRESS = re.compile(r"(?i)(postgres(ql)?|sqlite)(\+\w+)?://")
_QUERY = re.compile(r"(?i)\s*(select|with)\s")
# People do not escape the @, / and # of a password, so it runs to the last @ before any query.
_AFTER_USER = re.compile(r"(://[^:/@\s]*):(?!\d+[/?#][^@]*[?#])((?:(?!#(?i:select|with)\s).)*)(?=@)")
_AS_PARAMETER = re.compile(r"(://[^#]*?[?&])password=([^&#]*)&?")


def is_address(text: str) -> bool:
    return bool(_ADDRESS.match(text))


def is_query(text: str) -> bool:
    return bool(_QUERY.match(text))


def names_a_database(text: str) -> bool:
    return is_address(text) or is_query(text)


def without_password(text: str) -> str:
    """The text without the password of an address in it, which `password_of` gives from then on."""
    password = None
    for pattern in () if is_query(text) else (_AFTER_USER, _AS_PARAMETER):
        if found := pattern.search(text):
            text = text[: found.start()] + found[1] + text[found.end() :]
            password = unquote(found[2])
    if password is not None:
        text = re.sub(r"[?&](?=#|$)", "", text, count=1)
        remember_password(text, password)
    return text


def remember_password(address: str, password: str) -> None:
    """Keep it in the environment, where the runs that `lpf serve` starts find it too."""
    os.environ[_variable(address)] = password


def password_of(address: str) -> str | None:
    return os.environ.get(_variable(address))


def _variable(address: str) -> str:
    user_and_host = re.split(r"[/?#]", address.partition("://")[2])[0]
    return f"LPF_PASSWORD_{sha256(user_and_host.encode(errors='replace')).hexdigest()[:16].upper()}"
