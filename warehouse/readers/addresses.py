"""The addresses of databases and of S3. A password is taken out of one at once, so nothing can log or store it."""

import os
import re
from hashlib import sha256
from urllib.parse import unquote

_ADDRESS = re.compile(r"(?i)(postgres(ql)?|sqlite)(\+\w+)?://")
_QUERY_START = r"(?:\s|--[^\n]*\n|/\*.*?\*/)*(?:select|with)\s"
_QUERY = re.compile(_QUERY_START, re.IGNORECASE | re.DOTALL)
_S3_KEYS = re.compile(r"(?i)(s3://)(?:[^/@]*:.*|[^/]*)@")
# People do not escape the @, / and # of a password, so it runs to the last @ before any query.
_AFTER_USER = re.compile(rf"(://[^:/@\s]*):(?!\d+[/?#][^@]*[?#])((?:(?!#(?i:{_QUERY_START})).)*)(?=@)")
_AS_PARAMETER = re.compile(r"(://[^#]*?[?&])password=([^&#]*)&?")

_secrets: dict[str, str] = {}


def is_address(text: str) -> bool:
    return bool(_ADDRESS.match(text))


def is_postgresql(text: str) -> bool:
    return is_address(text) and text.lower().startswith("postgres")


def is_s3(text: str) -> bool:
    return text.lower().startswith("s3://")


def is_query(text: str) -> bool:
    return bool(_QUERY.match(text))


def is_remote(text: str) -> bool:
    return is_address(text) or is_s3(text)


def is_path(text: str) -> bool:
    return not (is_remote(text) or is_query(text))


def without_password(text: str) -> str:
    """The text without the password of an address in it, which `password_of` gives from then on."""
    if _S3_KEYS.search(text):  # they are refused
        return _S3_KEYS.sub(r"\1***@", text)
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


def remember_secret(address: str, password: str) -> None:
    _secrets[_variable(address)] = password


def secret_of(address: str) -> str | None:
    return _secrets.get(_variable(address))


def _variable(address: str) -> str:
    place = address.partition("://")[2].partition("#")[0]
    user_and_host = re.split(r"[/?]", place)[0] + "".join(
        re.findall(r"[?&]((?:host|port|user|service)\w*=[^&]*)", place)
    )
    return f"LPF_PASSWORD_{sha256(user_and_host.encode(errors='replace')).hexdigest()[:16].upper()}"
