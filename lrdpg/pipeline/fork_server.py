"""A fork server for the jobs of a local run, which would otherwise each spend a second on the same imports.

Snakemake still starts a process for each job. That hands its arguments and streams to a fork of the server,
and ends with the fork's status. Where no server answers, it does the job itself.
"""

import gc
import hashlib
import json
import os
import select
import signal
import socket
import struct
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from lrdpg.pipeline import PACKAGE

SERVE = "--serve"
TOKEN = "LRDPG_FORK_SERVER"
_STREAMS = (0, 1, 2)
_USUAL_STAGES = ("ingest", "label", "center", "embed", "cluster", "score", "tables", "plot", "summary")


@contextmanager
def started() -> Iterator[dict[str, str]]:
    """Yield the variables by which jobs find the server. Several runs can share one, by inheriting them.

    Only on Linux do these libraries survive a fork.
    """
    token = os.urandom(16).hex()
    try:
        server = _start(token) if sys.platform == "linux" and TOKEN not in os.environ else None
    except OSError:
        server = None
    if server is None:
        yield {}
        return
    with server:
        try:
            yield {TOKEN: token}
        finally:
            server.kill()


def _start(token: str) -> "subprocess.Popen[bytes]":
    """It listens from now on, so a job that comes during the imports waits for them."""
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(_address(token))
        listener.listen(socket.SOMAXCONN)
        command = [sys.executable, "-P", str(PACKAGE / "pipeline/launch.py"), SERVE, str(listener.fileno())]
        quiet = subprocess.DEVNULL
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, pass_fds=[listener.fileno()]
        )


def delegate() -> int | None:
    """Have a fork do this process's job, and return its status. ``None`` if none has begun it."""
    if TOKEN not in os.environ:
        return None
    with socket.socket(socket.AF_UNIX) as fork:
        try:
            fork.connect(_address(os.environ[TOKEN]))
            _check_user(fork)
            socket.send_fds(fork, [b"."], _STREAMS)
            fork.sendall(json.dumps([sys.argv, os.getcwd(), dict(os.environ)]).encode() + b"\n")
            if not fork.recv(1):
                return None
        except OSError:
            return None
        # Ctrl-C reaches the fork too, which must be left to tidy up.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        # To the very end, so that the fork's memory is free before the next job starts.
        status = fork.makefile("rb").read()
    return status[0] if status else 128 + signal.SIGKILL


def serve(descriptor: int) -> None:
    """Until standard input is closed."""
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
    _preload()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(fileno=descriptor) as listener:
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            with listener.accept()[0] as client:
                if os.fork() == 0:
                    listener.close()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    signal.signal(signal.SIGINT, on_interrupt)
                    _do_job(client)


def _preload() -> None:
    """On one thread, since a fork keeps no others. A job sizes the pools anew."""
    from lrdpg.pipeline import process
    from lrdpg.progress import announce_compiling

    process.size_thread_pools(1)
    process.spare_arrow_pandas()
    for module in ("pipeline.job", *(f"pipeline.stages.{stage}" for stage in _USUAL_STAGES)):
        import_module(f"lrdpg.{module}")
    import_module("lrdpg.core.clustering.partition")
    # Numba sets itself up on the first call of any kernel.
    from lrdpg.core.components import in_main_components
    from lrdpg.core.network import Network

    numpy = import_module("numpy")
    in_main_components(Network.from_edges(2, numpy.array([0]), numpy.array([1])))
    announce_compiling.cache_clear()
    gc.freeze()


def _do_job(client: socket.socket) -> None:
    from lrdpg.pipeline.job import main

    _check_user(client)
    for received, stream in zip(socket.recv_fds(client, 1, len(_STREAMS))[1], _STREAMS, strict=True):
        os.dup2(received, stream)
        os.close(received)
    sys.argv, folder, variables = json.loads(client.makefile("rb").readline())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    threading.Thread(target=_end_with, args=[client], daemon=True).start()
    client.sendall(b".")
    status = main()
    sys.stderr.flush()
    client.sendall(bytes([status]))
    os._exit(status)


def _end_with(client: socket.socket) -> None:
    """The client says no more, so the wait ends only when it is killed."""
    try:
        client.recv(1)
    finally:
        os._exit(1)


def _address(token: str) -> str:
    """An abstract one, which leaves no file. A job with another interpreter or package misses it."""
    return "\0lrdpg-" + hashlib.sha256(ascii((token, sys.executable, str(PACKAGE))).encode()).hexdigest()


def _check_user(peer: socket.socket) -> None:
    """An abstract address has no permissions."""
    _, user, _ = struct.unpack("iII", peer.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12))
    if user != os.geteuid():
        raise PermissionError("The other end belongs to another user.")
