"""`loko serve`: a page on a store, and the private routes that feed it."""

import logging
import os
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.util import find_spec

from scenarios.errors import InputError
from storage import Store
from storage.store import ReadOnlyStore

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8050


def serve(
    db: str | os.PathLike[str] | None = None, *, port: int | None = None, read_only: bool = False
) -> None:
    """Print the workbench's address, and serve it until Ctrl-C."""
    run_server(os.fspath(db) if db else None, port, read_only, partial(print, flush=True))


def run_server(
    db: str | None, port: int | None, read_only: bool, on_ready: Callable[[str], None]
) -> None:
    """Without a `port`, the usual one, or any that is free."""
    if lacking := [name for name in ("starlette", "uvicorn", "maplibre") if not find_spec(name)]:
        raise InputError(
            f"the workbench needs the extra 'serve' (the {lacking[0]} package): "
            "pip install 'loko-twin[serve]'"
        )
    import uvicorn

    from adapters.workbench.app import create_app

    # Else a temporary copy of the store would outlive a server that is told to end.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ReadOnlyStore(db) if read_only else Store(db) as store, _listen(port) as listener:
        port = listener.getsockname()[1]
        app = create_app(store, db, port, read_only, lambda: on_ready(f"http://{_LOOPBACK}:{port}"))
        config = uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=1)
        # A map that is still being drawn is no fault at the end.
        logging.getLogger("uvicorn.error").addFilter(lambda said: "graceful" not in str(said.msg))
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


def _listen(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        raise InputError(f"--port {port}: {os.strerror(error.errno or 0)}") from None
