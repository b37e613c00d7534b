"""The fuller transcript that is made from a whole recording after the call. It never changes a decision."""

import asyncio
import time
from pathlib import Path
from typing import Any

import structlog
from sqlalchemy import Connection

from gateway.dispatch.cascade.commands import Note
from gateway.dispatcher import Dispatcher
from gateway.speech.audio import RATE
from gateway.speech.hearing import Hearing
from gateway.store import calls
from gateway.telephony.interface import read_channels
from gateway.worker import Worker

# A node that has died tells nobody that its claim is free.
_LOOK_SECONDS = 4
log = structlog.get_logger()


class Transcriber(Worker):
    """The worker that transcribes finished calls, on whichever node claims them."""

    def __init__(self, dispatcher: Dispatcher, hearing: Hearing, recordings: Path) -> None:
        super().__init__()
        self._dispatcher = dispatcher
        self._hearing = hearing
        self._recordings = recordings
        self.transcribing = False

    async def work(self) -> float:
        database = self._dispatcher.database
        while self._hearing.healthy:
            if not (call := await database.claim(lambda db: calls.claim_to_transcribe(db, database.node))):
                break
            await self._finish(call)
        return _LOOK_SECONDS

    async def _finish(self, call: calls.CallRecord) -> None:
        self.transcribing = True
        try:
            passages = await self._passages(call)
        except Exception as error:
            log.error("transcription_failed", call=call.id, cause=type(error).__name__)
            passages = None
        finally:
            self.transcribing = False

        def store(db: Connection) -> None:
            now = time.time()
            if not (stored := calls.one(db, call.id)) or stored.transcribed_at:
                return  # by another node, while this one was paused
            calls.amend(db, call.id, transcribed_at=now, passages=passages)
            if passages is not None and call.request_id:
                data = {"call_id": call.id, "aircraft": call.aircraft}
                self._dispatcher.journal.record(
                    db, [Note(call.request_id, "transcript.completed", data, to_cad=True)], now
                )

        await self._dispatcher.database.run(store)
        self._dispatcher.stir()

    async def _passages(self, call: calls.CallRecord) -> list[dict[str, Any]] | None:
        if not call.recording or call.answered_at is None or call.kind in ("alert", "radio", "test"):
            return None
        ours, theirs = await asyncio.to_thread(read_channels, self._recordings / call.recording)
        channels = {"provider": theirs}
        if call.bridged_at:
            # From the bridge on, our channel holds the coordinator.
            ours[: int((call.bridged_at - call.answered_at) * RATE)] = 0
            channels["coordinator"] = ours
        return [
            {
                "at": call.answered_at + each.start_s,
                "offset": each.start_s,
                "speaker": speaker,
                "kind": "speech",
                "text": each.text,
                "uncertain": each.uncertain,
            }
            for speaker, pcm in channels.items()
            for each in await self._hearing.transcribe(pcm)
        ]
