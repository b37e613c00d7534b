"""WAV output off the event loop: a shared folder that hangs must not stop the calls."""

import contextlib
import queue
import threading
import wave
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from pathlib import Path

from gateway.speech.audio import RATE

Job = tuple[Callable[[], None], Future[None]]


class WaveWriter:
    """A two-channel WAV file, with a valid header after each write. After an error, nothing more is written."""

    def __init__(self, path: Path) -> None:
        self.error: OSError | None = None
        self._path = path
        self._wave: wave.Wave_write | None = None
        self._has_sound = False

    def write(self, frames: bytes, *, last: bool = False) -> Future[None]:
        done: Future[None] = Future()
        done.set_running_or_notify_cancel()
        _jobs().put((lambda: self._write(frames, last=last), done))
        return done

    def give_up(self) -> bool:
        """Whether any sound was written. If none was, no record will name the file, so it is removed."""
        if not (kept := self._has_sound):
            done: Future[None] = Future()
            _jobs().put((self._remove, done))
        return kept

    def _remove(self) -> None:
        with contextlib.suppress(OSError):
            if self._path.is_file():  # a call that is not to be kept is written to the null device
                self._path.unlink()

    def _write(self, frames: bytes, *, last: bool) -> None:
        if self.error:
            return
        try:
            if not self._wave:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._file = self._path.open("wb")
                self._wave = wave.Wave_write(self._file)
                self._wave.setparams((2, 2, RATE, 0, "NONE", ""))
            self._wave.writeframes(frames)
            self._file.flush()
            self._has_sound |= bool(frames)
            if last:
                self._close()
        except OSError as error:
            self.error = error
            with contextlib.suppress(OSError):
                self._close()

    def _close(self) -> None:
        if self._wave:
            with self._file:
                self._wave.close()


@cache
def _jobs() -> queue.SimpleQueue[Job]:
    """A daemon thread, so that a write which never returns does not keep the gateway from exiting."""
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()

    def run() -> None:
        while True:
            work, done = jobs.get()
            try:
                done.set_result(work())
            except Exception as error:
                done.set_exception(error)

    threading.Thread(target=run, name="recordings", daemon=True).start()
    return jobs
