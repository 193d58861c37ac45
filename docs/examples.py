"""Runs the manual's examples, and writes what they print into the pages: `python -m docs.examples [PAGE...]`.

Each page starts in a copy of the folder of `lpf demo --shop`. Its blocks are taken by their first line:

    console          each `$ command` is run, and its output stands below it
    sh               the commands are run, but for those that install, serve or need another host
    python           is run if a `text` block follows, which then holds its output
    python setup     is run before all others
    csv FILE         is saved under that name, as is any other block that names a file

A comment `<!-- edit {...} -->` makes the edit that the text asks the reader to make in the dashboard.
"""

import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from argparse import Namespace
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import TypeAdapter

from flows.cli import main as lpf
from flows.cli.configuration import settings_from
from flows.cli.run import quiet_server
from lpf_core.judgement.edits import Edit
from warehouse.dashboard.editing.drafts import drafted, sent_order_of
from warehouse.dashboard.editing.saving import save
from warehouse.database.current import connect_current
from warehouse.database.latest import LatestRun
from warehouse.database.purchase_orders import order_to_send
from warehouse.store import Store

FOLDER = Path(__file__).parent
PAGES = [FOLDER.with_name("README.md"), *sorted(FOLDER.rglob("*.md"))]

_BLOCK = re.compile(
    r"^```(\w*) ?(\S*)\n(.*?)^```$(?:\n\n```text\n(.*?)^```$)?|^<!-- edit (.*?) -->$", re.MULTILINE | re.DOTALL
)
_RUN_IN_SILENCE = re.compile(r"(mkdir|cp|cd (?!lpf_shop)|lpf (run|forecast|check|sql|export)) ?(?!.*(://|dask))")


def make_shop(folder: Path) -> Path:
    with chdir(folder):
        _run("lpf demo --shop", must_succeed=True)
    return folder / "lpf_shop"


def with_outputs(text: str, shop: Path) -> str:
    """The text of a page, with what its examples print now."""
    names: dict[str, Any] = {}

    def refreshed(block: re.Match[str]) -> str:
        kind, file, content, shown, edit = block.groups()
        if edit:
            _make_edit(json.loads(edit))
        elif "." in file:
            Path(file).write_text(content, encoding="utf-8")
        elif kind == "console":
            commands = [line[2:] for line in content.splitlines() if line.startswith("$ ")]
            return block[0].replace(content, "".join(f"$ {command}\n{_run(command)}" for command in commands))
        elif kind == "sh":
            for command in filter(_RUN_IN_SILENCE.match, content.splitlines()):
                _run(command, must_succeed=True)
        elif kind == "python" and shown is not None:
            with redirect_stdout(io.StringIO()) as printed:
                exec(content, names)
            return f"```python\n{content}```\n\n```text\n{printed.getvalue().strip()}\n```"
        return block[0]

    with TemporaryDirectory() as scratch, chdir(shutil.copytree(shop, Path(scratch, shop.name))):
        for block in _BLOCK.finditer(text):
            if block[2] == "setup":
                exec(block[3], names)
        return _BLOCK.sub(refreshed, text)


def _make_edit(fields: dict[str, Any]) -> None:
    store = Store.existing(settings_from(Namespace(config=None)).store)
    with connect_current(store) as warehouse:
        run = LatestRun.of(store, warehouse)
        if fields["kind"] == "sent_order":
            edit = sent_order_of(run, order_to_send(run, fields["supplier"]))
        else:
            edit = TypeAdapter(Edit).validate_json(json.dumps(fields))
        save(store, drafted(run, edit), "Ana", fields["reason"])


def _run(line: str, must_succeed: bool = False) -> str:
    """What a command prints, or its error. lpf runs in this process, and the rest of a line in the shell."""
    command, rest = re.match(r"""((?:"[^"]*"|[^"|>])*)(.*)""", line).groups()
    program, *arguments = shlex.split(command, comments=True)
    if program == "cd":
        os.chdir(*arguments)
        return ""
    if program != "lpf":
        return subprocess.check_output(line, shell=True, text=True)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8")) as printed, redirect_stderr(io.StringIO()) as notes:
        status = lpf(arguments)
    if status == 2 and not must_succeed:
        return notes.getvalue()[notes.getvalue().index("Error: ") :].replace(f"{Path.cwd()}/", "")
    if status:
        raise RuntimeError(f"{line}\n{notes.getvalue()}")
    text = printed.buffer.getvalue().decode() or notes.getvalue()
    return subprocess.check_output(f"cat {rest}", shell=True, text=True, input=text).lstrip("\n")


if __name__ == "__main__":
    with TemporaryDirectory() as folder, quiet_server():
        made = make_shop(Path(folder))
        for page in [Path(name).absolute() for name in sys.argv[1:]] or PAGES:
            page.write_text(with_outputs(page.read_text(encoding="utf-8"), made), encoding="utf-8", newline="\n")
