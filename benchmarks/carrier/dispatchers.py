"""Dispatchers who know what they mean to answer, key it, and note whether the gateway took each answer as meant."""

import asyncio
import contextlib
import time
from dataclasses import dataclass, field

from benchmarks.carrier.desk import Desk, while_up
from gateway.dialog.spoken import digits

_GATE, _DECISION, _ETA, _CONFIRM = "press any key", "take this flight?", "pound", "to confirm"
_REASON, _WHERE, _ASSIGNED, _DECLINED = "what is the reason", "where is the weather", "is assigned", "Recorded. "
_TURNDOWNS = "before you decide"
_CUES = (_GATE, _DECISION, _ETA, _CONFIRM, _REASON, _WHERE, _ASSIGNED, _DECLINED)
_HOLD_S = 3
_AUDIBLE_S = 0.5


@dataclass
class Dispatcher:
    """With an `eta` they accept. Otherwise they decline, for weather en route."""

    eta: int | None = None
    holds: bool = False
    """Just as the turndowns begin."""
    checks_weather_s: float = 0
    answers: list[bool] = field(default_factory=list)
    """For each keyed answer, whether the gateway went on as it should."""
    confirmed: bool = False
    """They have confirmed a read-back of the right ETA."""
    heard_turndown: bool = False
    """It was read whole before they confirmed, while they were listening, and sound arrived meanwhile."""
    longest_gap_s: float = 0
    """Without RTP, during the weather check."""

    async def take(self, desk: Desk) -> None:
        """Until the call ends, whoever ends it."""
        await while_up(desk.call, self._talk(desk))
        with contextlib.suppress(TimeoutError):
            await desk.call.hang_up()

    async def _talk(self, desk: Desk) -> None:
        steps = {
            _GATE: ("5", _DECISION),
            _DECISION: ("1", _ETA) if self.eta else ("2", _REASON),
            _ETA: (f"{self.eta or ''}#", _CONFIRM),
            _CONFIRM: ("1", _ASSIGNED),
            _REASON: ("1", _WHERE),
            _WHERE: ("2", _DECLINED),
        }
        expected, holds, checks_s, listening_since = None, self.holds, self.checks_weather_s, 0.0
        while True:
            cue = await desk.hears(*_CUES, *[_TURNDOWNS] * holds)
            if cue == _TURNDOWNS:
                holds, (_, listening_since) = False, await desk.holds(_HOLD_S)
                continue
            misread = cue == _CONFIRM and not self._read_back_right(desk)
            if expected:
                self.answers.append(cue == expected and not misread)
            if cue == _ASSIGNED:  # or the gateway would call again with the details
                await desk.hears("hear that again")
            if cue in (_ASSIGNED, _DECLINED):
                return
            if cue == _DECISION and checks_s:
                await self._check_weather(desk, checks_s)
                checks_s = 0
            elif cue == _CONFIRM and not misread:
                self.confirmed, self.heard_turndown = True, _heard_turndown(desk, listening_since)
            keys, expected = ("2", None) if misread else steps[cue]
            await desk.presses(keys)

    def _read_back_right(self, desk: Desk) -> bool:
        read_backs = [each.text for each in desk.sentences if "taking this flight" in each.text]
        return bool(self.eta and read_backs and f"ETA {digits(self.eta)} minute" in read_backs[-1])

    async def _check_weather(self, desk: Desk, seconds: float) -> None:
        await desk.presses("3")
        began = time.time()
        await asyncio.sleep(seconds)
        self.longest_gap_s = desk.longest_gap_s(began, time.time())


def _heard_turndown(desk: Desk, since: float) -> bool:
    return any(
        "weather en route" in each.text and each.at >= since and desk.audible_s(each.at, after.at) >= _AUDIBLE_S
        for each, after in zip(desk.sentences, desk.sentences[1:], strict=False)
    )
