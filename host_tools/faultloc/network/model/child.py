"""Runs one function in a child process, within limits on time and memory.

OpenDSS is native code. On an absurd model it can crash, take all the memory or never return, and it does not
hear Ctrl-C. In a child, each of these ends only the child. The two talk through files in a scratch folder.
"""

from __future__ import annotations

import faulthandler
import gc
import mmap
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn, TypeVar

T = TypeVar("T")

# Of processor time, so that a busy machine refuses nothing. Each step of the work earns a little more.
ALLOWED_S, ALLOWED_PER_STEP_S, MOST_ALLOWED_S = 5.0, 0.001, 120.0
MOST_MEMORY_BYTES = 2_000_000_000
# By the clock, for a child that waits on a pipe or a device and so uses no processor time.
MOST_IDLE_S = 30.0

_LAST_RESORT_S = 600
_WATCH_EVERY_S = 0.1
_PLACE_BYTES = 4096
_JOB, _PLACE, _OUTCOME = "job", "place", "outcome"
_OUT_OF_TIME, _IDLE, _OUT_OF_MEMORY = 70, 71, 72
_CAUSES = {
    _OUT_OF_TIME: "did not finish within its limit of time",
    _IDLE: "waited for input that never came",
    _OUT_OF_MEMORY: "ran out of memory",
    -9: "was stopped by the system for the time or memory that it took",  # SIGKILL
    -14: "did not finish within its limit of time",  # SIGALRM
}
_AFRESH = "import sys; sys.path[:] = sys.argv[2:]; from faultloc.network.model import child; child.main()"


class Stopped(Exception):
    """The child gave no answer. `place` is the last that it reported, and `cause` completes a sentence."""

    def __init__(self, place: str, cause: str) -> None:
        super().__init__(place, cause)
        self.place, self.cause = place, cause


class Progress:
    """The child's account of where it is, which outlives a crash."""

    def __init__(self, folder: Path) -> None:
        with (folder / _PLACE).open("r+b") as file:
            self._shared = mmap.mmap(file.fileno(), _PLACE_BYTES)
        self.allowed_s = time.process_time() + ALLOWED_S

    def step(self, place: str) -> None:
        text = place.encode(errors="backslashreplace")[-(_PLACE_BYTES - 1) :] + b"\0"
        self._shared[: len(text)] = text
        self.allowed_s = min(self.allowed_s + ALLOWED_PER_STEP_S, MOST_ALLOWED_S)


def in_child(job: Callable[[Progress], T]) -> T:
    """What `job` returns or raises, or else `Stopped`. The job and its outcome must pickle."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / _PLACE).write_bytes(bytes(_PLACE_BYTES))
        status = _forked(job, folder) if _can_fork() else _afresh(job, folder)
        if not (folder / _OUTCOME).exists():
            place = (folder / _PLACE).read_bytes().partition(b"\0")[0].decode(errors="replace")
            raise Stopped(place, _CAUSES.get(status, "crashed"))
        value, error = pickle.loads((folder / _OUTCOME).read_bytes())
    if error:
        raise error
    return value


def _can_fork() -> bool:
    """A fork saves loading the libraries again. It is safe on Linux, if no other thread can hold a lock.

    `multiprocessing` would not serve: a pool's workers may have no children, and it imports the main script.
    """
    is_reaped_here = sys.platform == "linux" and signal.getsignal(signal.SIGCHLD) != signal.SIG_IGN
    return is_reaped_here and threading.active_count() == 1


def _forked(job: Callable[[Progress], object], folder: Path) -> int:
    pid = os.fork()
    if not pid:
        _serve(job, folder)
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except BaseException:
        with suppress(OSError):  # if it has just ended
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)
        raise


def _afresh(job: Callable[[Progress], object], folder: Path) -> int:
    (folder / _JOB).write_bytes(pickle.dumps(job))
    command = [sys.executable, "-c", _AFRESH, str(folder), *sys.path]
    # The model may be a pipe that the shell opened.
    with subprocess.Popen(command, close_fds=False) as process:
        try:
            while process.poll() is None:  # on Windows, Ctrl-C does not end a plain wait
                time.sleep(_WATCH_EVERY_S / 10)
        finally:
            process.kill()
    return process.returncode


def main() -> NoReturn:
    """Where a child that was not forked begins."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    folder = Path(sys.argv[1])
    _serve(pickle.loads((folder / _JOB).read_bytes()), folder)


def _serve(job: Callable[[Progress], object], folder: Path) -> NoReturn:
    """Never returns, as a fork would go on to run its parent's program."""
    status = 1
    try:
        gc.disable()  # a collection would touch, and so copy, all the memory that a fork shares
        _detach(folder)
        progress = Progress(folder)
        threading.Thread(target=_watch, args=[progress], daemon=True).start()
        _limit_memory()
        draft = folder / f"{_OUTCOME}.part"
        draft.write_bytes(pickle.dumps(_outcome(job, progress), pickle.HIGHEST_PROTOCOL))
        draft.replace(folder / _OUTCOME)
        status = 0
    except MemoryError:
        status = _OUT_OF_MEMORY
    finally:
        os._exit(status)


def _outcome(job: Callable[[Progress], object], progress: Progress) -> tuple[object, Exception | None]:
    try:
        return job(progress), None
    except MemoryError:
        raise
    except Exception as error:
        error.add_note(f"In the child process:\n{traceback.format_exc()}")
        return None, error


def _detach(folder: Path) -> None:
    """The parent alone hears Ctrl-C, speaks to the user and cleans up."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "alarm"):  # a corrupt heap can stop the watching thread too
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(_LAST_RESORT_S)
    faulthandler.disable()
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(silence, stream)
    (scratch := folder / "scratch").mkdir()
    tempfile.tempdir = str(scratch)


def _limit_memory() -> None:
    """Beyond what the process has already. Only Linux enforces it."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if (usage := Path("/proc/self/statm")).exists():
            most = int(usage.read_text().split()[0]) * resource.getpagesize() + MOST_MEMORY_BYTES
            soft, hard = resource.getrlimit(resource.RLIMIT_AS)
            if soft == resource.RLIM_INFINITY or most < soft:
                resource.setrlimit(resource.RLIMIT_AS, (most, hard))


def _watch(progress: Progress) -> NoReturn:
    """Runs beside the job, since calls into OpenDSS release the interpreter. It also ends an orphan."""
    idle_s = 0.0
    while (used_s := time.process_time()) < progress.allowed_s:
        time.sleep(_WATCH_EVERY_S)
        is_idle = time.process_time() - used_s < _WATCH_EVERY_S / 100
        idle_s = idle_s + _WATCH_EVERY_S if is_idle else 0.0
        if idle_s > MOST_IDLE_S:
            os._exit(_IDLE)
    os._exit(_OUT_OF_TIME)
