"""Health checks of Asterisk, the trunks, the database and speech, made by really trying them."""

import asyncio
import contextlib
import time
from collections.abc import Callable

from gateway.speech.hearing import Hearing
from gateway.speech.voice import Voice
from gateway.store.cluster import probe
from gateway.store.database import Database, Unavailable
from gateway.telephony.interface import Telephony
from gateway.worker import seen_through

_ANSWER_SECONDS = 3
_FRESH_SECONDS = 1.9  # just under how often the watches look, so that one check serves them all
_SPEECH_EVERY_SECONDS = 300
_SPEECH_AGAIN_SECONDS = 10
_SPEECH_SECONDS = 60


class Health:
    """This node's health, as last checked."""

    def __init__(
        self, database: Database, telephony: Telephony, hearing: Hearing, voice: Voice, leads: Callable[[], bool]
    ):
        self.checks = {"asterisk": False, "database": False}
        """As last found."""
        self.down: list[str] = []
        """Each Asterisk and trunk that does not work, in words. Others may."""
        self.can_dial = False
        self._database = database
        self._telephony = telephony
        self._hearing = hearing
        self._voice = voice
        self._leads = leads
        self._speaks = True
        self._checking: asyncio.Task[None] | None = None
        self._checked_at = float("-inf")

    async def check(self) -> dict[str, bool]:
        """However many ask, each part is tried once at a time. A good result stands for two seconds."""
        stale = time.monotonic() - self._checked_at > _FRESH_SECONDS or not all(self.checks.values())
        if not self._checking or (self._checking.done() and stale):
            self._checking = asyncio.create_task(self._check())
        await asyncio.shield(self._checking)
        return self.checks | {"speech": self._speaks and self._hearing.healthy}

    async def watch_speech(self) -> None:
        """Now and then the recognizer is given something that the voice has just said. Calls go first."""
        while True:
            await asyncio.sleep(_SPEECH_EVERY_SECONDS if self._speaks else _SPEECH_AGAIN_SECONDS)
            await self.try_speech()

    async def try_speech(self) -> None:
        words = f"We are checking the weather for {time.monotonic() % 1000:.0f} seconds."  # new, so not from the cache
        try:
            async with asyncio.timeout(_SPEECH_SECONDS):
                self._speaks = bool(await self._hearing.transcribe(await asyncio.to_thread(self._voice.say, words)))
        except Exception:
            self._speaks = False

    async def _check(self) -> None:
        asterisks = asyncio.gather(*map(self._trunks_offline, self._telephony.servers))
        stored, servers = await asyncio.gather(self._stores(), asterisks)
        down = []
        for number, offline in enumerate(servers, 1):
            name = "Asterisk" if len(servers) == 1 else f"Asterisk number {number}"
            down += [name] if offline is None else [f"the SIP trunk named {each}" for each in offline]
        usable = [offline for offline in servers if offline is not None]
        self.down = list(dict.fromkeys(down))
        self.can_dial = any(len(offline) < len(self._telephony.trunks) for offline in usable)
        self.checks = {"asterisk": bool(usable), "database": stored}
        self._checked_at = time.monotonic()

    async def _stores(self) -> bool:
        with contextlib.suppress(Unavailable, TimeoutError):
            await asyncio.wait_for(seen_through(self._database.run(probe)), _ANSWER_SECONDS)
            return True
        return False

    async def _trunks_offline(self, server: str) -> list[str] | None:
        """None if this Asterisk cannot be used."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_ANSWER_SECONDS):
                return await self._telephony.trunks_offline(server, listening=self._leads())
        return None
