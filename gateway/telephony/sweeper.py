"""The clean-up of calls that nobody is running, since whoever is on one hears only silence."""

import asyncio
import contextlib

from gateway.telephony.ari import Ari, AriError
from gateway.telephony.leg import clear_away, legs_in_asterisk
from gateway.telephony.lines import Lines
from gateway.worker import Worker

_EVERY_SECONDS = 5


class Sweeper(Worker):
    """The worker that hangs up calls left by a gateway that was killed, or that could not reach Asterisk."""

    def __init__(self, lines: Lines) -> None:
        super().__init__()
        self._lines = lines

    async def work(self) -> float:
        await asyncio.gather(*map(self._sweep, self._lines.connected))
        return _EVERY_SECONDS

    async def _sweep(self, ari: Ari) -> None:
        with contextlib.suppress(AriError):
            legs = await legs_in_asterisk(ari)
            # Asked after the list is made, so that it cannot hold the calls of a node that has taken over.
            if self._lines.may_act():
                await asyncio.gather(*(clear_away(ari, each) for each in legs if not ari.is_watched(each)))
