"""A Prefect server on loopback that prints its address, and ends when its standard input closes.

So it never outlives the process that started it, even one that is killed.
"""

import gc
import os
import socket
import sys
import threading
import time

_SECONDS_TO_FINISH = 8


def main(kind: str, port: int) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", port), backlog=1024)
    except OSError as error:
        sys.exit(f"Port {port} cannot be used ({error.strerror}). Choose another --port, or set PREFECT_API_URL.")
    url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    print(url, flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # nobody reads the pipe from here on
    os.environ["PREFECT_SERVER_UI_API_URL"] = url

    gc.set_threshold(50_000)  # starting makes many objects and frees few, so sweeps only slow it
    import uvicorn

    def application() -> object:
        from prefect.server.api.server import create_app

        return create_app(ephemeral=kind == "temporary", final=True)

    config = uvicorn.Config(application, factory=True, lifespan="on", log_level="error", timeout_keep_alive=60)
    server = uvicorn.Server(config)

    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True
        time.sleep(_SECONDS_TO_FINISH if server.started else 0)
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    server.run(sockets=[listener])
    os._exit(0 if server.started else 1)  # tearing down Prefect's modules takes seconds


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
