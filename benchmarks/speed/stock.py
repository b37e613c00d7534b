"""The obvious way to talk: the bare script, which waits for a pause and then runs stock_engines.py."""

import asyncio
import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from websockets.asyncio.client import ClientConnection

from benchmarks.speed.bare import Bare
from gateway.speech.audio import FRAME, RATE, Pcm, read_wav, ulaw_decode, ulaw_encode, write_wav
from gateway.speech.turns import PAUSE_S

_LOUD = 100
_LEAD_FRAMES = 15


class Stock(Bare):
    async def talk(self, media: ClientConnection, events: asyncio.Queue[dict[str, Any]]) -> None:
        clip = Path(self.settings["file"]).with_name("clip.wav")
        command = (
            self.settings["python"],
            Path(__file__).with_name("stock_engines.py"),
            *self.settings["models"],
            clip,
        )
        engines = await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.PIPE, stdout=-1)
        assert engines.stdin
        assert engines.stdout
        try:
            for index, reply in enumerate(self.settings["replies"]):
                write_wav(clip, await _utterance(media) if index else np.zeros(RATE, np.int16))
                engines.stdin.write(f"{reply}\n".encode())
                print((await engines.stdout.readline()).decode().strip(), flush=True)
                audio = ulaw_encode(read_wav(clip))
                await self.play(media, audio[: len(audio) // FRAME * FRAME])
        finally:
            engines.stdin.close()


async def _utterance(media: ClientConnection) -> Pcm:
    """It ends after the same pause as the gateway's turns."""
    frames: list[Pcm] = []
    quiet: int | None = None
    while quiet is None or quiet * FRAME / RATE < PAUSE_S:
        if isinstance(message := await media.recv(), bytes):
            frames.append(ulaw_decode(message))
            if np.abs(frames[-1].astype(np.int32)).mean() > _LOUD:
                quiet = 0
            elif quiet is None:
                frames = frames[-_LEAD_FRAMES:]
            else:
                quiet += 1
    return np.concatenate(frames)


if __name__ == "__main__":
    asyncio.run(Stock(json.loads(sys.stdin.readline())).run())
