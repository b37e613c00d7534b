"""Speech that every call needs, kept on disk between runs. Nothing from a request is ever put here."""

import hashlib
import os
import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from gateway.speech.audio import Pcm


class Shelf:
    """A folder that cannot be read or written only costs time: the voice then says the text again."""

    def __init__(self, folder: Path, texts: Iterable[str]) -> None:
        self._files = {text: folder / f"{hashlib.sha256(text.encode()).hexdigest()[:24]}.npy" for text in texts}
        names = {file.name for file in folder.glob("*.npy")} if self._files else set()
        self._kept = {text for text, file in self._files.items() if file.name in names}
        self._untried = iter(self._files)

    def holds(self, text: str) -> bool:
        return text in self._kept

    def next_missing(self) -> str | None:
        """Each is named once."""
        return next((text for text in self._untried if text not in self._kept), None)

    def get(self, text: str) -> Pcm | None:
        if text in self._files:
            with suppress(OSError, ValueError, EOFError):
                pcm: Pcm = np.load(self._files[text])
                self._kept.add(text)
                return pcm
            self._kept.discard(text)
        return None

    def offer(self, text: str, pcm: Pcm) -> None:
        """It is kept only if it is one of the shelf's texts."""
        if file := self._files.get(text):
            partial = file.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
            with suppress(OSError):
                file.parent.mkdir(parents=True, exist_ok=True)
                try:
                    with partial.open("wb") as stream:
                        np.save(stream, pcm)
                    partial.replace(file)
                finally:
                    partial.unlink(missing_ok=True)
                self._kept.add(text)
