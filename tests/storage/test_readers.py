"""Someone who may not write an SQLite store reads it, in a process that file modes really bind."""

import ctypes
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest

from storage import Store, schema

pytestmark = pytest.mark.slow

READER = """
import json, sys
from pathlib import Path
from storage import Store, StoreError, StoreFailure, schema
from storage.store import database_of

def names():
    return sorted({run["name"] for run in store.runs()})

def slowly():
    with database_of(store).transaction() as connection:
        rows = connection.exec_driver_sql("select name from run")
        first = rows.fetchone()
        print("null", flush=True)
        input()
        return sorted({name for (name,) in [first, *rows]})

def write():
    with database_of(store).transaction(writes=True) as connection:
        connection.exec_driver_sql("delete from run")

schema.MIGRATIONS = Path(sys.argv[2])
with Store(sys.argv[1]) as store:
    for line in sys.stdin:
        try:
            print(json.dumps(eval(line)), flush=True)
        except (StoreError, StoreFailure) as error:
            print(json.dumps(str(error)), flush=True)
"""


def obey_file_modes():
    """Root ignores them only by a capability, which this takes from the program about to start."""
    drop_from_bounding_set, dac_override = 24, 1
    if os.geteuid() == 0:
        assert ctypes.CDLL(None).prctl(drop_from_bounding_set, dac_override, 0, 0, 0) == 0


@pytest.fixture
def reader(tmp_path):
    """Call it with a file, and then what it returns with the Python that the reader is to run."""

    def start(file):
        (tmp_path / "temp").mkdir()
        process = subprocess.Popen(
            [sys.executable, "-c", READER, file, schema.MIGRATIONS],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": str(tmp_path / "temp")},
            preexec_fn=obey_file_modes,
        )
        stack.enter_context(process)

        def ask(line):
            print(line, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        return ask

    with ExitStack() as stack:
        yield start
    assert not list((tmp_path / "temp").iterdir())


def lock(folder):
    for path in (*folder.iterdir(), folder):
        path.chmod(path.stat().st_mode & ~0o222)


@contextmanager
def owner_renames(file, name):
    """The change stays in the write-ahead log until the block ends."""
    for path in (file.parent, *file.parent.iterdir()):
        path.chmod(path.stat().st_mode | 0o200)
    with closing(sqlite3.connect(file, isolation_level=None)) as owner:
        owner.execute("update run set name = ?", [name])
        lock(file.parent)
        yield
        file.parent.chmod(0o755)
    lock(file.parent)


@pytest.fixture
def file(first_store):
    Store(first_store).close()
    with owner_renames(first_store, "old"):
        pass
    return first_store


@pytest.mark.parametrize("linked", [False, True])
def test_a_reader_follows_the_owner(file, reader, linked):
    Path("link.db").symlink_to(file)
    ask = reader("link.db" if linked else file)
    assert ask("names()") == ["old"]
    with owner_renames(file, "logged"):
        assert ask("names()") == ["logged"]
    assert ask("names()") == ["logged"]
    with owner_renames(file, "new"):
        pass
    assert ask("names()") == ["new"]
    assert "the file or its folder is read-only" in ask("write()")


def test_a_read_that_the_owner_overwrites_is_an_error(file, reader):
    ask = reader(file)
    ask("slowly()")
    with owner_renames(file, "new"):
        pass
    assert "written to while being read; try again" in ask("")
    assert ask("names()") == ["new"]


def test_a_read_outlasts_the_start_and_the_end_of_a_run(file, reader):
    ask = reader(file)
    ask("slowly()")
    with owner_renames(file, "new"):
        assert ask("") == ["old"]
        ask("slowly()")
    assert ask("") == ["new"]


@pytest.mark.parametrize("ends", [["", "-wal"], ["", "-wal", "-shm"]])
def test_the_log_of_a_killed_owner_is_read(file, reader, ends):
    Path("left").mkdir()
    with owner_renames(file, "logged"):
        for end in ends:
            shutil.copy(f"{file}{end}", "left")
    lock(Path("left"))
    assert reader("left/loko.db")("names()") == ["logged"]


def test_a_reader_leaves_no_files_that_would_shut_the_owner_out(file, reader):
    file.parent.chmod(0o777)
    assert reader(file)("names()") == ["old"]
    assert list(file.parent.iterdir()) == [file]


@pytest.mark.parametrize("locked", ["file", "folder"])
def test_an_older_store_is_read_through_an_upgraded_copy(first_store, reader, next_format, locked):
    next_format("op.execute('create view fresh as select count(*) as n from run')")
    with closing(sqlite3.connect(first_store)) as owner:
        (count,) = owner.execute("select count(*) from run").fetchone()
    (first_store if locked == "file" else first_store.parent).chmod(0o555)
    before, ask = first_store.read_bytes(), reader(first_store)
    assert ask("store.query('select n from fresh')") == [{"n": count}]
    assert "older format, and can only be read until its owner" in ask("write()")
    assert first_store.read_bytes() == before
