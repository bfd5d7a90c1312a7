"""Runs trials in this process, or on this host's cores."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from types import ModuleType

from orchestrator.experiments.trial import Summary, Trial, attempt, failure

Outcomes = Generator[tuple[Trial, Summary], None, None]

# A fork server would be shared with the user's own program, and would keep its first environment.
CONTEXT = multiprocessing.get_context("spawn")


def one_by_one(trials: list[Trial], scratch: Path) -> Outcomes:
    """For real engines, whose runs would disturb each other's timing."""
    for trial in trials:
        summary = attempt(trial, scratch)
        if summary["status"] == "interrupted":
            raise KeyboardInterrupt
        yield trial, summary


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_cores(
    trials: list[Trial], scratch: Path, jobs: int, play: Callable[[Trial, Path], Summary] = attempt
) -> Outcomes:
    """Each worker is a pool of its own, so a worker that dies fails only the trial that it had."""
    waiting = trials[::-1]
    running: dict[Future[Summary], tuple[Trial, ProcessPoolExecutor]] = {}
    parent_pipe, held_end = CONTEXT.Pipe(duplex=False)

    def assign(pool: ProcessPoolExecutor | None) -> None:
        if waiting:
            pool = pool or ProcessPoolExecutor(1, CONTEXT, _become_worker, (parent_pipe,))
            trial = waiting.pop()
            with _main_hidden(), _ctrl_c_held():
                running[pool.submit(play, trial, scratch)] = trial, pool
        elif pool:
            pool.shutdown()

    try:
        for _ in range(jobs):
            assign(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                trial, pool = running.pop(future)
                try:
                    summary = future.result()
                except BrokenProcessPool:
                    summary = failure("The process that ran it died.")
                    pool.shutdown()
                    assign(None)
                else:
                    assign(pool)
                if summary["status"] == "interrupted":
                    raise KeyboardInterrupt
                yield trial, summary
    finally:
        held_end.close()
        for _, pool in running.values():
            pool.shutdown()


@contextlib.contextmanager
def _main_hidden() -> Iterator[None]:
    """A spawned worker would run the user's script again, and with it the call of `sweep`."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextlib.contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """A worker inherits this, and so cannot be interrupted while it is still importing."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _become_worker(parent_pipe: "multiprocessing.connection.Connection") -> None:
    os.setpgid(0, 0)  # Ctrl-C is for the parent
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # which discards one that was held
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    signal.signal(signal.SIGINT, handler)

    def exit_with_parent() -> None:
        parent_pipe.poll(None)
        os._exit(0)

    threading.Thread(target=exit_with_parent, daemon=True).start()
