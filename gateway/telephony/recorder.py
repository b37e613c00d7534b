"""A call's recording and transcript. Neither may ever stop the call."""

import asyncio
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Protocol

import structlog

from gateway.speech.audio import Pcm, silence
from gateway.telephony.recording import THEM, US, Recording

Party = Literal["gateway", "provider", "coordinator"]
EntryKind = Literal["speech", "key", "note"]

_FLUSH_SECONDS = 1.0
_CLOSE_SECONDS = 3
log = structlog.get_logger()


def recording_name(call_id: str) -> str:
    """Its place in the recordings folder."""
    return f"{datetime.now(UTC):%Y/%m/%d}/{call_id}.wav"


@dataclass(frozen=True)
class Entry:
    """One line of a transcript."""

    at: float
    offset: float
    """Seconds into the recording."""
    speaker: Party
    kind: EntryKind
    text: str
    uncertain: tuple[int, ...] = ()
    """Which words of the text, counted from 0, the recognizer was unsure of."""


class OnFailure(Protocol):
    """Told once that the recording has stopped, and whether its file has any sound to play."""

    def __call__(self, *, partly_kept: bool) -> None: ...


class Recorder:
    """The writer of one call's recording and transcript."""

    def __init__(self, path: Path, began_at: float, write: Callable[[Entry], None], on_failure: OnFailure) -> None:
        self.secret = False
        """While a code or PIN is being given, the far end is left out of both."""
        self._began_at = self._flushed_at = began_at
        self._write = write
        self._on_failure = on_failure
        self._recording: Recording | None = Recording(path, began_at)

    def our_audio(self, pcm: Pcm, at: float) -> None:
        if self._recording:
            self._recording.place(US, pcm, at)

    def hushed(self, at: float) -> None:
        if self._recording:
            self._recording.erase_from(US, at)

    def their_frame(self, pcm: Pcm, now: float) -> None:
        if self._recording and not self.secret:
            self._recording.append(THEM, pcm, now)

    def coordinator_frame(self, pcm: Pcm, now: float) -> None:
        if self._recording:
            self._recording.append(US, pcm, now)

    def mixed(self, since: float, until: float) -> Pcm:
        return self._recording.mixed(since, until) if self._recording else silence(0)

    def said(self, text: str, at: float, share: float = 1) -> None:
        """With a share below 1, about as many words as were played."""
        words = text.split()
        if share < 1:
            text = " ".join([*words[: math.floor(len(words) * share)], "[interrupted]"])
        self._add(at, "gateway", "speech", text)

    def heard(self, text: str, at: float, uncertain: tuple[int, ...] = ()) -> None:
        if self.secret:
            text, uncertain = "[code withheld]", ()
        self._add(at, "provider", "speech", text, uncertain)

    def pressed(self, key: str, at: float) -> None:
        self._add(at, "provider", "key", f"[pressed {'a digit' if self.secret and key.isdigit() else key}]")

    def note(self, text: str, at: float, speaker: Party = "gateway") -> None:
        self._add(at, speaker, "note", f"[{text}]")

    def tick(self, now: float) -> None:
        if self._recording and self._recording.writer.error:
            self._fail(self._recording, self._recording.writer.error.strerror)
        elif self._recording and now - self._flushed_at >= 2 * _FLUSH_SECONDS:
            self._flushed_at = now - _FLUSH_SECONDS
            self._recording.flush(self._flushed_at)

    async def close(self, now: float) -> None:
        recording, self._recording = self._recording, None
        if recording:
            written = asyncio.wrap_future(recording.flush(now, last=True))
            await asyncio.wait([written], timeout=_CLOSE_SECONDS)
            if not written.done():
                self._fail(recording, "the folder does not answer")
            elif recording.writer.error:
                self._fail(recording, recording.writer.error.strerror)

    def _add(self, at: float, speaker: Party, kind: EntryKind, text: str, uncertain: tuple[int, ...] = ()) -> None:
        self._write(Entry(at, round(max(0, at - self._began_at), 2), speaker, kind, text, uncertain))

    def _fail(self, recording: Recording, cause: str | None) -> None:
        log.error("recording_failed", cause=cause)
        self._recording = None
        self._on_failure(partly_kept=recording.writer.give_up())
