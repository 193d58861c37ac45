"""From what the user named to plain files on disk: folders, globs, standard input and packed files."""

import bz2
import glob
import gzip
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from io import BufferedIOBase
from itertools import takewhile
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import IO, Literal
from urllib.parse import quote, unquote

from lpf_core.errors import InputError
from lpf_core.ingest import limits
from warehouse.readers.addresses import is_address, is_remote, is_s3, without_password
from warehouse.readers.locations import Location

Kind = Literal["text", "json", "parquet", "arrow", "arrow stream", "workbook", "duckdb", "sqlite", "postgresql"]
STDIN = "-"
_PIPES = "lpf-pipes-"
_ENDINGS = {
    ".csv", ".tsv", ".tab", ".psv", ".txt", ".parquet", ".pq", ".arrow", ".feather", ".ipc", ".xlsx", ".xlsm", ".xlsb",
    ".xls", ".ods", ".jsonl", ".ndjson", ".json", ".gz", ".bz2", ".xz", ".zip",
}  # fmt: skip
_UNPACK_ERRORS = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)
_OTHER_KINDS = {
    b"%PDF": "a PDF", b"\x89PNG": "an image", b"\xff\xd8\xff": "an image",
    b"7z\xbc\xaf": "a 7-Zip archive", b"Rar!": "a RAR archive", b"\x28\xb5\x2f\xfd": "packed with zstd",
}  # fmt: skip


@dataclass(frozen=True)
class Source:
    """One file of the input, unpacked, or a database."""

    name: str  # as the user knows it
    path: Path  # where its plain bytes are
    kind: Kind = "text"
    partitions: tuple[tuple[str, str], ...] = ()  # the columns that a data set keeps in its folders' names
    selection: str = ""  # the table or query after the # of an address

    @property
    def stem(self) -> str:
        return re.sub(r"(\.[A-Za-z]\w{1,6}){1,2}$", "", Path(self.name).name)


def input_files(inputs: Sequence[str | Path]) -> list[Path]:
    """The files that these names, folders and globs stand for, each once. Standard input stays `-`."""
    files: dict[Path, Path] = {}
    for given in [inputs] if isinstance(inputs, str | Path) else inputs:
        try:
            for path in _expanded(str(given)):
                files.setdefault(path.resolve(), path)
        except (OSError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"Cannot open {str(given)[:200]!r}: {getattr(error, 'strerror', error)}. Check the path."
            ) from None
    if not files:
        raise InputError("No input was given. Name a file, a folder or a glob, or - for standard input.")
    return list(files.values())


def _expanded(given: str) -> list[Path]:
    path = Path(given).expanduser() if given.startswith("~/") else Path(given)
    if given == STDIN or (path.exists() and not path.is_dir()):
        return [path]
    if given and path.is_dir():
        files = _data_files(path)
        if not files:
            raise InputError(f"The folder {given} holds no CSV, Excel, Parquet, Arrow or JSON file. Name a file.")
        return files
    matches = [Path(match) for match in sorted(glob.glob(str(path), recursive=True)) if given]  # noqa: PTH207
    files = [
        file
        for match in matches
        for file in (_data_files(match) if match.is_dir() else [match])
        if not _is_aside(file.name)
    ]
    if not files:
        hint = "Download it first." if "://" in given else "Check the path."
        raise InputError(f"No file matches {given}. {hint}" if "*" in given else f"There is no file {given}. {hint}")
    return files


def _data_files(folder: Path) -> list[Path]:
    """The data files of a folder. Only partitions are entered: other subfolders are often archives, or a store."""
    entries = sorted(entry for entry in folder.iterdir() if not _is_aside(entry.name))
    below = [file for entry in entries if entry.is_dir() and "=" in entry.name for file in _data_files(entry)]
    return [entry for entry in entries if entry.is_file() and _is_data(entry.name)] + below


def _is_aside(name: str) -> bool:
    return name.startswith((".", "~$", "_"))


def _is_data(name: str) -> bool:
    return Path(name).suffix.lower() in _ENDINGS and not re.match(r"(?i)readme|licen[sc]e|metadata_", Path(name).name)


def sources_of(inputs: Sequence[str | Path], scratch: Path) -> Iterator[Source]:
    addresses = [without_password(str(given)) for given in inputs if is_address(str(given))]
    yield from map(_database, addresses)
    in_s3 = [Location.of(without_password(str(given))) for given in inputs if is_s3(str(given))]
    for location in in_s3:
        yield from _downloaded(location, scratch)
    inputs = [given for given in inputs if not is_remote(str(given))]
    paths = input_files(inputs) if inputs or not (addresses or in_s3) else []
    # A folder such as run=5 that the user typed, and that holds every file, tells no rows apart.
    typed = {
        part
        for given in inputs
        for part in Path(given).parts
        if all(part in path.parts for path in paths[:1] + paths[-1:])
    }
    for path in paths:
        partitions = _partitions(part for part in path.parts[:-1] if part not in typed)
        with _opened(path, scratch) as source:
            unpacked = _unpacked(replace(source, partitions=partitions), scratch, depth=0)
        yield from unpacked


def _partitions(folders: Iterable[str]) -> tuple[tuple[str, str], ...]:
    pairs = (name.partition("=") for name in folders if re.fullmatch(r"\w+=.+", name))
    return tuple((key, unquote(text)) for key, _, text in pairs)


def _downloaded(location: Location, scratch: Path) -> Iterator[Source]:
    """The files of an object, a prefix or a pattern in S3. They are chosen as those of a folder are."""
    parts = location.path.split("/")
    fixed = list(takewhile(lambda part: "*" not in part, parts))
    pattern = parts[len(fixed) :]
    folder = replace(location, path="/".join(fixed))
    files: dict[Location, Sequence[str]] = {location: ()}
    if pattern or not location.exists():
        below = (name.split("/") for name in folder.names())
        files = {folder / "/".join(names): names[:-1] for names in below if _is_chosen(names, pattern)}
    if not files:
        raise InputError(f"There is no CSV, Excel, Parquet, Arrow or JSON file at {location}. Check the address.")
    for file, folders in files.items():
        source = Source(str(file), scratch_file(scratch), partitions=_partitions(folders))
        source.path.write_bytes(file.read())
        try:
            unpacked = _unpacked(source, scratch, depth=0)
        except InputError:
            raise
        except _UNPACK_ERRORS as error:
            raise damaged(source.name, error) from None
        yield from unpacked


def _is_chosen(names: Sequence[str], pattern: Sequence[str]) -> bool:
    """Whether a path matches the pattern, or is that of a data file in a folder that does, or in its partitions."""
    if len(names) < len(pattern) or not all(map(fnmatchcase, names, pattern)) or any(map(_is_aside, names)):
        return False
    rest = names[len(pattern) :]
    return not rest or (_is_data(rest[-1]) and all("=" in name for name in rest[:-1]))


def _database(address: str) -> Source:
    place, _, selection = address.partition("#")
    if not place.lower().startswith("sqlite"):
        return Source(place, Path(), "postgresql", selection=selection)
    [path] = input_files([place.partition("://")[2].removeprefix("/")])
    return Source(place, path, "sqlite", selection=selection)


@contextmanager
def rereadable(inputs: Sequence[str]) -> Iterator[list[str]]:
    """The inputs with a temporary file in place of each pipe, which can be read only once."""
    with TemporaryDirectory(prefix=_PIPES) as folder:
        copies = {}
        for path in input_files(files) if (files := [name for name in inputs if not is_remote(name)]) else ():
            if str(path) == STDIN or not path.is_file():
                with _opened(path, Path(folder)) as source:
                    copies[path] = str(source.path.rename(Path(folder, quote(str(path), safe=""))))
        yield [copies.get(Path(given), given) for given in inputs]


def given_name(name: str) -> str:
    """An input as the user named it, also where `rereadable` has copied it."""
    return unquote(Path(name).name) if Path(name).parent.name.startswith(_PIPES) else name


@contextmanager
def _opened(path: Path, scratch: Path) -> Iterator[Source]:
    """The source as a file on disk. An error in reading it becomes an InputError."""
    name = given_name(str(path))
    source = Source("standard input" if name == STDIN else name, path)
    try:
        if str(path) == STDIN:
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("Nothing is piped to standard input. Name a file in place of -.")
            source = _copied(source, sys.stdin.buffer, scratch)
        elif not path.is_file():
            with path.open("rb") as pipe:
                source = _copied(source, pipe, scratch)
        yield source
    except InputError:
        raise
    except PermissionError:
        raise InputError(
            f"{source.name} may not be read. Check its permissions, or close the program that has it open."
        ) from None
    except _UNPACK_ERRORS as error:
        raise damaged(source.name, error) from None


def damaged(name: str, error: BaseException) -> InputError:
    cause = "".join(filter(str.isprintable, str(error).strip().partition("\n")[0][:160]))
    return InputError(f"{name} cannot be read: it is damaged or cut short ({cause}). Export or copy it again.")


def scratch_file(scratch: Path) -> Path:
    with NamedTemporaryFile(dir=scratch, delete=False) as file:
        return Path(file.name)


def too_large(name: str, limit: int) -> InputError:
    return InputError(
        f"{name} unpacks to more than the limit of {limit / 2**20:,.0f} MiB. Split it, or save it as Parquet."
    )


def _copied(source: Source, stream: IO[bytes] | BufferedIOBase, scratch: Path) -> Source:
    path = scratch_file(scratch)
    packed = source.path.stat().st_size if source.path.is_file() else limits.MAX_UNPACKED_BYTES
    limit = min(limits.MAX_UNPACKED_BYTES, max(256 << 20, 200 * packed))  # no table packs 200 to 1
    with path.open("wb") as file:
        while block := stream.read(1 << 22):
            if file.tell() + len(block) > limit:
                raise too_large(source.name, limit)
            file.write(block)
    return replace(source, path=path)


def _unpacked(source: Source, scratch: Path, depth: int) -> list[Source]:
    with source.path.open("rb") as file:
        head = file.read(4096)
    if not head.strip(b"\xef\xbb\xbf\xff\xfe \r\n\t") and len(head) < 4096:
        raise InputError(f"{source.name} is empty. Export it again.")
    for magic, module in ((b"\x1f\x8b", gzip), (b"BZh[1-9]1AY&SY", bz2), (b"\xfd7zXZ", lzma)):
        if re.match(magic, head) and depth < 2:
            with module.open(source.path, "rb") as stream:
                return _unpacked(_copied(source, stream, scratch), scratch, depth + 1)
    if head.startswith(b"PK\x03\x04"):
        return _zip_members(source, scratch, depth)
    return [replace(source, kind=_kind(source.name, head))]


def _zip_members(source: Source, scratch: Path, depth: int) -> list[Source]:
    with zipfile.ZipFile(source.path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        names = archive.namelist()
        is_workbook = bool({"[Content_Types].xml", "content.xml"} & set(names))
        if size > (limit := limits.MAX_WORKBOOK_BYTES if is_workbook else limits.MAX_UNPACKED_BYTES):
            raise too_large(source.name, limit)
        if is_workbook:
            return [replace(source, kind="workbook")]
        members = []
        for name in sorted(names):
            if _is_data(name) and not any(map(_is_aside, Path(name).parts)) and depth == 0:
                with archive.open(name) as stream:
                    members += _unpacked(
                        _copied(Source(f"{source.name}/{name}", source.path), stream, scratch), scratch, 1
                    )
    if not members:
        raise InputError(
            f"{source.name} holds no CSV, Excel, Parquet, Arrow or JSON file. Unpack it and name the file."
        )
    return members


def _kind(name: str, head: bytes) -> Kind:
    """The kind of file, by its content: exports often have the wrong ending."""
    magics: dict[bytes, Kind] = {
        b"ARROW1": "arrow", b"\xff\xff\xff\xff": "arrow stream", b"\xd0\xcf\x11\xe0": "workbook",
        b"SQLite format 3\0": "sqlite",
    }  # fmt: skip
    for magic, kind in magics.items():
        if head.startswith(magic):
            return kind
    if head.startswith(b"PAR1") and b"\0" in head:
        return "parquet"
    if head[8:12] == b"DUCK" and b"\0" in head:
        return "duckdb"
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t")
    other = next((what for magic, what in _OTHER_KINDS.items() if head.startswith(magic)), None)
    if other or re.match(rb"(?i)<(\?xml|!doctype|html|table|meta|style|div)|MIME-Version", text):
        raise InputError(
            f"{name} is {other or 'a web page or XML'}, which lpf does not read. Save the table as CSV or .xlsx."
        )
    return "json" if re.match(rb'(\[\s*)?\{\s*"', text) else "text"
