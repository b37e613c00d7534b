"""Speech that every call needs, kept on disk between runs. Nothing from a request is ever put here."""

import hashlib
import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from gateway.speech.audio import Pcm

_SEAL_BYTES = 32


class SpeechCache:
    """A folder that cannot be read or written only costs time: the voice then says the text again."""

    def __init__(self, folder: Path, texts: Iterable[str]) -> None:
        self._files = {text: folder / f"{hashlib.sha256(text.encode()).hexdigest()[:24]}.pcm" for text in texts}
        names = {file.name for file in folder.glob("*.pcm")} if self._files else set()
        self._kept = {text for text, file in self._files.items() if file.name in names}
        self._untried = iter(self._files)

    def holds(self, text: str) -> bool:
        return text in self._kept

    def next_missing(self) -> str | None:
        """Each is named once."""
        return next((text for text in self._untried if text not in self._kept), None)

    def get(self, text: str) -> Pcm | None:
        if text in self._files:
            with suppress(OSError):
                content = self._files[text].read_bytes()
                if content[:_SEAL_BYTES] == _seal(text, content[_SEAL_BYTES:]):
                    self._kept.add(text)
                    return np.frombuffer(content, np.int16, offset=_SEAL_BYTES)
            self._kept.discard(text)
        return None

    def offer(self, text: str, pcm: Pcm) -> None:
        """It is kept only if it is one of the texts to keep."""
        if file := self._files.get(text):
            partial = file.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
            with suppress(OSError):
                file.parent.mkdir(parents=True, exist_ok=True)
                try:
                    partial.write_bytes(_seal(text, pcm.tobytes()) + pcm.tobytes())
                    partial.replace(file)
                finally:
                    partial.unlink(missing_ok=True)
                self._kept.add(text)


def _seal(text: str, samples: bytes) -> bytes:
    """A file that a power cut has left half silent would play as a digit that nobody hears."""
    return hashlib.sha256(text.encode() + b"\0" + samples).digest()
