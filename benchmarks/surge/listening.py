"""Knowing what is said on a line, without a recognizer: G.711 carries the voice's samples unchanged.

The gateway's process writes down a few samples from the end of each piece that its voice makes. A desk has heard that
piece once those samples have come down its line. What is made and never played is heard by nobody.
"""

import json
from pathlib import Path

import numpy as np

from gateway.speech.audio import RATE, Pcm, ulaw_encode

VARIABLE = "SURGE_GLOSSARY"
_WINDOW = 16
_ENDING = RATE * 4 // 10
_MARKS = 3  # since a late packet can cut through one


class Glossary:
    """A file of texts and their marks, which one process writes and another reads."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("a+b", buffering=0)
        self._written: set[tuple[str, int]] = set()
        self._read_to = 0
        self._marks: dict[bytes, tuple[str, int]] = {}

    def close(self) -> None:
        self._file.close()

    def write(self, text: str, pcm: Pcm) -> None:
        if (text, len(pcm)) in self._written or len(pcm) < _WINDOW:
            return
        self._written.add((text, len(pcm)))
        ending = pcm[-_ENDING:]
        windows = ending[: len(ending) // _WINDOW * _WINDOW].reshape(-1, _WINDOW)
        loudest = sorted(np.argsort(np.abs(windows.astype(np.int32)).sum(axis=1))[-_MARKS:])
        self._file.write(json.dumps([text, [ulaw_encode(windows[each]).hex() for each in loudest]]).encode() + b"\n")

    def marks(self) -> dict[bytes, tuple[str, int]]:
        """Each with its text, and its place among that text's marks."""
        self._file.seek(self._read_to)
        lines, newline, _ = self._file.readall().rpartition(b"\n")
        self._read_to += len(lines + newline)
        for text, marks in map(json.loads, lines.splitlines()):
            self._marks |= {bytes.fromhex(each): (text, place) for place, each in enumerate(marks)}
        return self._marks


class Listener:
    """Of one line."""

    def __init__(self, glossary: Glossary) -> None:
        self._glossary = glossary
        self._rest = b""
        self._last = ("", 0)

    def hear(self, ulaw: bytes) -> list[str]:
        """The pieces that end in this audio."""
        sound, marks, heard = self._rest + ulaw, self._glossary.marks(), []
        for start in range(len(sound) - _WINDOW + 1):
            if found := marks.get(sound[start : start + _WINDOW]):
                if found[0] != self._last[0] or found[1] <= self._last[1]:
                    heard.append(found[0])
                self._last = found
        self._rest = sound[1 - _WINDOW :]
        return heard
