"""`rotorcall serve`, noting how each piece of its speech sounds, so that desks can follow the shipped wording."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gateway.service import memory


def main() -> None:
    memory.share_one_heap()  # before an import starts a thread, as `serve` does
    from benchmarks.surge.listening import VARIABLE, Glossary
    from gateway import cli
    from gateway.speech.voice import Voice

    glossary = Glossary(Path(os.environ[VARIABLE]))

    def noting(method: Callable[[Voice, str], Any]) -> Callable[[Voice, str], Any]:
        def noted(voice: Voice, text: str) -> Any:
            if (pcm := method(voice, text)) is not None:
                glossary.write(text, pcm)
            return pcm

        return noted

    for name in ("say", "cached"):
        setattr(Voice, name, noting(getattr(Voice, name)))
    cli.main()


if __name__ == "__main__":
    main()
