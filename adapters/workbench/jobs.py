"""Plan in a process of its own, so that the page stays quick and a crash loses nothing."""

import datetime as dt
import logging
import multiprocessing
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from adapters import runs
from adapters.refusals import is_a_refusal
from scenarios.errors import InputError
from scenarios.reading.events import Written
from storage import Store
from storage.store import find_run
from storage.writing import RunWriter

Begin = Callable[[Store], RunWriter | None]


def fork(run: int, at: dt.date, news: list[Written], store: Store) -> RunWriter:
    return runs.begin_fork(store, run, at, news, None, None)


def take_over(run: int, store: Store) -> RunWriter | None:
    return runs.take_over(store, run)


class Planner:
    """One job at a time."""

    def __init__(self, db: str | None):
        self._db, self._lock = db, threading.Lock()
        self._process: Any = None
        self._state: dict[str, Any] = {"status": "idle"}

    def start(self, begin: Begin) -> dict[str, Any]:
        with self._lock:
            if self._state["status"] == "running":
                raise InputError("a re-plan is under way; wait for it, or stop it")
            context = multiprocessing.get_context("spawn")
            ours, theirs = context.Pipe(duplex=False)
            self._process = context.Process(
                target=_work, args=(self._db, begin, theirs), daemon=True
            )
            self._process.start()
            theirs.close()
            self._state = {"status": "running", "run_id": None, "share_done": 0, "warnings": []}
            threading.Thread(target=self._follow, args=(ours, self._state), daemon=True).start()
            return self._state

    def _follow(self, pipe: Connection, state: dict[str, Any]) -> None:
        with suppress(EOFError, OSError), pipe:
            while True:
                news = pipe.recv()
                state["warnings"] += news.pop("warnings", [])
                state.update(news)
        if state["status"] == "running":
            state.update(
                status="failed", error="the planner's process ended; whole days are stored"
            )

    def state(self) -> dict[str, Any]:
        return dict(self._state)

    def stop(self) -> dict[str, Any]:
        with self._lock:
            if self._state["status"] == "running":
                self._state["status"] = "stopped"
                self._process.terminate()
                self._process.join()
            return self.state()


class _Warnings(logging.Handler):
    def __init__(self, pipe: Connection):
        super().__init__(logging.WARNING)
        self._pipe = pipe

    def emit(self, record: logging.LogRecord) -> None:
        self._pipe.send({"warnings": [record.getMessage()]})


def _work(db: str | None, begin: Begin, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server ends it
    logging.getLogger().addHandler(_Warnings(pipe))
    try:
        with Store(db) as store:
            if writer := begin(store):
                pipe.send({"run_id": writer.run_id})
                run = find_run(store, writer.run_id)
                first = dt.date.fromisoformat(run["recorded_through"] or run["start_date"])
                days = max(1, (dt.date.fromisoformat(run["end_date"]) - first).days)
                runs.finish(
                    store,
                    writer,
                    lambda day: pipe.send(
                        {"share_done": (day - first).days / days, "day": str(day)}
                    ),
                )
        pipe.send({"status": "finished"})
    except Exception as error:
        pipe.send({"status": "failed", "error": str(error) or type(error).__name__})
        if not is_a_refusal(error):
            raise
