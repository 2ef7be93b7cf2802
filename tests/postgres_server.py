"""A throwaway server from the system's PostgreSQL. It listens only on a socket in its folder."""

import os
import secrets
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import psycopg

from tests.programs import lacking

_CLUSTER = "-D data -U postgres -A trust -E UTF8 --no-locale --no-sync"
_PORT = "5432"  # only names the socket


class Server:
    def __init__(self, folder):
        self._folder = folder

    def new_database(self, options=""):
        """Its URL."""
        name = f"test_{secrets.token_hex(6)}"
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(f"create database {name} {options}")
        return self._url(name)

    def answers(self):
        return psycopg.pq.PGconn.ping(self._url("postgres").encode()) == psycopg.pq.Ping.OK

    def _url(self, database):
        return f"postgresql://postgres@/{database}?host={self._folder}&port={_PORT}"


def _folders():
    """Where the server's programs may be. Debian keeps them off the PATH."""
    if initdb := shutil.which("initdb"):
        yield Path(initdb).resolve().parent
    if shutil.which("pg_config"):
        said = subprocess.run(["pg_config", "--bindir"], capture_output=True, text=True)
        yield from map(Path, said.stdout.splitlines())
    yield from sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True)


def _programs():
    # A client's package can bring the folder, and even initdb, without the server.
    whole = (f for f in _folders() if (f / "initdb").exists() and (f / "postgres").exists())
    return next(whole, None) or lacking(
        "PostgreSQL's server: install the package postgresql, or put its initdb on PATH"
    )


def _account_for(folder):
    """PostgreSQL refuses to run as root, so root hands the folder to nobody."""
    if os.geteuid() != 0:
        return {}
    import pwd

    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


@contextmanager
def running():
    programs = _programs()
    # Not pytest's folder: nobody may not enter that, and a socket's path must be short.
    with TemporaryDirectory(prefix="loko-pg-") as folder:
        setting = {"cwd": folder, "stderr": subprocess.STDOUT, **_account_for(folder)}
        log, server = Path(folder, "log"), Server(folder)
        initdb = [programs / "initdb", *_CLUSTER.split()]
        # A child, not a daemon, so that a signal which ends the tests ends it too.
        serve = [programs / "postgres", "-D", "data", "-F", "-h", "", "-k", folder, "-p", _PORT]
        with log.open("w") as output:
            assert subprocess.call(initdb, stdout=output, **setting) == 0, log.read_text()
            process = subprocess.Popen(serve, stdout=output, **setting)
        try:
            while not server.answers():
                assert process.poll() is None, log.read_text()
                time.sleep(0.05)
            yield server
        finally:
            process.send_signal(signal.SIGQUIT)  # does not wait for clients
            process.wait()
