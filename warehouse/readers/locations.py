"""A folder or file on this machine or in S3, through pyarrow's file systems."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl

from lpf_core.errors import InputError, unknown_name
from warehouse.durable import replacing
from warehouse.readers.addresses import is_s3

_OPTIONS = ("endpoint_override", "region", "scheme")  # after a question mark, as in pyarrow's own addresses
_SECONDS_TO_ANSWER = 60
_REFUSED = re.compile("ACCESS_DENIED|INVALID_ACCESS_KEY_ID|SIGNATURE_DOES_NOT_MATCH|NO_SUCH_BUCKET")


@dataclass(frozen=True)
class Location:
    """A path. One in S3 starts with its bucket, and has the options of its address. It holds no credential."""

    path: str
    s3_options: tuple[tuple[str, str], ...] | None = None

    @staticmethod
    def of(given: Path | str) -> "Location":
        if isinstance(given, Path) or not is_s3(given):
            return Location(str(Path(given).expanduser().absolute()))
        path, _, query = given.partition("://")[2].partition("?")
        bucket = path.partition("/")[0]
        if "@" in bucket:
            raise InputError(
                "An s3:// address may hold no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or use "
                "~/.aws/credentials."
            )
        if not bucket:
            raise InputError("An s3:// address needs a bucket, as in s3://bucket/folder.")
        options = parse_qsl(query, keep_blank_values=True)
        for name in (name for name, _ in options if name not in _OPTIONS):
            raise unknown_name("option of an s3:// address", name, _OPTIONS)
        return Location(path.rstrip("/"), tuple(options))

    def __truediv__(self, name: str) -> "Location":
        return Location(f"{self.path}/{name}", self.s3_options)

    def __str__(self) -> str:
        return self.path if self.s3_options is None else f"s3://{self.path}"

    def exists(self) -> bool:
        """Whether this is a file."""
        with self._files() as files:
            return bool(files.get_file_info(self.path).is_file)

    def read(self) -> bytes:
        with self._files() as files, files.open_input_stream(self.path, compression=None) as file:
            return bytes(file.read())

    def write(self, content: bytes | memoryview) -> None:
        """The file appears whole or not at all."""
        if self.s3_options is None:
            Path(self.path).parent.mkdir(parents=True, exist_ok=True)
            with replacing(Path(self.path)) as draft:
                draft.write(content)
            return
        with self._files() as files, files.open_output_stream(self.path, compression=None) as file:
            file.write(content)

    def names(self, recursive: bool = True) -> list[str]:
        """The paths of the files below this folder or, if not `recursive`, of all that is right in it."""
        from pyarrow.fs import FileSelector

        with self._files() as files:
            found = files.get_file_info(FileSelector(self.path, allow_not_found=True, recursive=recursive))
        return sorted(each.path[len(self.path) + 1 :] for each in found if each.is_file or not recursive)

    def delete(self) -> None:
        with self._files() as files, suppress(FileNotFoundError):
            files.delete_file(self.path)

    def delete_folder(self) -> None:
        with self._files() as files, suppress(FileNotFoundError):
            files.delete_dir(self.path)

    @contextmanager
    def _files(self) -> Iterator[Any]:
        from pyarrow.fs import LocalFileSystem

        try:
            if self.s3_options is None:
                yield LocalFileSystem()
            else:
                yield _s3(self.path.partition("/")[0], self.s3_options, _aws_variables())
        except OSError as error:
            if self.s3_options is None or not (refusal := _REFUSED.search(str(error))):
                raise
            raise InputError(
                f"S3 refuses {self} ({refusal[0]}). Check the bucket, and the credentials in AWS_ACCESS_KEY_ID and "
                "AWS_SECRET_ACCESS_KEY or ~/.aws/credentials."
            ) from None


def _aws_variables() -> tuple[tuple[str, str], ...]:
    return tuple(sorted((name, value) for name, value in os.environ.items() if name.startswith("AWS_")))


@cache
def _s3(bucket: str, options: tuple[tuple[str, str], ...], variables: tuple[tuple[str, str], ...]) -> Any:
    """The file system of a bucket. AWS's own library finds the credentials."""
    from pyarrow.fs import S3FileSystem, resolve_s3_region

    environment = dict(variables)
    chosen = {
        "endpoint_override": environment.get("AWS_ENDPOINT_URL_S3") or environment.get("AWS_ENDPOINT_URL"),
        "region": environment.get("AWS_REGION") or environment.get("AWS_DEFAULT_REGION"),
    } | dict(options)
    if not chosen["region"]:  # other servers than Amazon's take any region
        chosen["region"] = "us-east-1" if chosen["endpoint_override"] else resolve_s3_region(bucket)
    return S3FileSystem(
        **chosen, connect_timeout=_SECONDS_TO_ANSWER, request_timeout=_SECONDS_TO_ANSWER, allow_delayed_open=True
    )
