"""An S3 server of the tests' own: SeaweedFS, which asks for credentials."""

import json
import os
import shutil
import socket
import sys
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest
from pyarrow.fs import S3FileSystem

from tests.processes import started, until

BUCKET = "shop"
KEY = "AKIALPFTESTKEY"
SECRET = "s3cr3t/of+the=tests"
_WEED = shutil.which("weed", path=f"{sys.prefix}/seaweedfs/bin{os.pathsep}{os.environ['PATH']}")
_PORTS = [f"{part}.port{kind}" for part in ("s3", "master", "volume", "filer") for kind in ("", ".grpc")]


def free_ports(count):
    with ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


@contextmanager
def s3_server(host="127.0.0.1"):
    """The variables with which a client reaches the server and its one bucket, and looks nowhere else."""
    if not _WEED:
        pytest.skip("needs SeaweedFS's program weed")
    ports = dict(zip(_PORTS, free_ports(len(_PORTS)), strict=True))
    variables = {
        "AWS_ENDPOINT_URL": f"http://{host}:{ports['s3.port']}",
        "AWS_ACCESS_KEY_ID": KEY,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    with tempfile.TemporaryDirectory(prefix="lpf-s3-") as name, pytest.MonkeyPatch.context() as patch:
        for variable, value in variables.items():
            patch.setenv(variable, value)
        folder = Path(name)
        user = {"name": "planner", "credentials": [{"accessKey": KEY, "secretKey": SECRET}], "actions": ["Admin"]}
        (folder / "users.json").write_text(json.dumps({"identities": [user]}))
        flags = ports | {
            "dir": folder,
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "master.telemetry": "false",
            "master.volumeSizeLimitMB": 256,
            "volume.max": 30,
            "volume.minFreeSpace": 0,
            "s3": "true",
            "s3.ip.bind": host,
            "s3.port.iceberg": 0,
            "s3.config": folder / "users.json",
        }
        command = [_WEED, "server", *(f"-{flag}={value}" for flag, value in flags.items())]
        with started(command, folder / "log", {"HOME": name}, cwd=folder) as server:
            try:
                until(lambda: _is_writable(host, ports["s3.port"]), server, pause=0.5)
                yield variables
            finally:
                server.kill()  # it takes ten seconds to stop by itself


def _is_writable(host, port):
    with suppress(OSError):
        socket.create_connection((host, port)).close()
        files = S3FileSystem(endpoint_override=f"http://{host}:{port}", region="us-east-1", allow_bucket_creation=True)
        files.create_dir(BUCKET)
        with files.open_output_stream(f"{BUCKET}/_ready") as file:
            file.write(bytes(10_000))
        return True
