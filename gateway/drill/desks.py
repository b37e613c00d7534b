"""The far side of the drill's trunk: every call is given to the desk that owns the number."""

import asyncio
import contextlib
import itertools
from collections.abc import Sequence

from gateway.dispatch.roster import Roster
from gateway.drill.desk import Desk, DeskRecord, DeskSpeech
from gateway.drill.scenario import COORDINATOR, OWN_NUMBERS, RADIO, DeskCall, Scenario, Step
from gateway.drill.twilio import StandInTwilio
from gateway.telephony.ari import Ari, AriError, AriEvent
from gateway.telephony.leg import Leg, NotConnected

CENTER_NUMBER = "+15305550100"
DESK_NUMBER = OWN_NUMBERS[COORDINATOR]
_REFUSALS = {"busy": "busy", "trunk failure": "congestion"}
_UNSCRIPTED = {
    COORDINATOR: [Step("expect", "to acknowledge"), Step("press", "1")] * 5,
    RADIO: [Step("ring", "0")],
}


class Desks:
    """All the simulated desks of one drill, with a record of each call."""

    def __init__(
        self,
        ari: Ari,
        scenario: Scenario,
        roster: Roster,
        speech: DeskSpeech,
        twilio: StandInTwilio,
        tasks: asyncio.TaskGroup,
    ) -> None:
        self.records: list[DeskRecord] = []
        self.unused = list(scenario.call)
        self._in_band = scenario.keys == "inband"
        self._ari = ari
        self._roster = roster
        self._speech = speech
        self._twilio = twilio
        self._group = tasks
        self._tasks: list[asyncio.Task[None]] = []
        self._ids = itertools.count()

    def arrived(self, event: AriEvent) -> None:
        if event["args"]:
            self._tasks.append(self._group.create_task(self._take(event["channel"]["id"], event["args"][0])))

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()

    async def call_in(self, call: DeskCall) -> None:
        aircraft = self._roster.get(call.desk)
        assert aircraft
        leg = Leg(self._ari, f"call-in-{next(self._ids)}")
        try:
            await leg.dial(f"PJSIP/{CENTER_NUMBER}@carrier", aircraft.phones[0].number, 30)
            await self._follow(leg, call.desk, call.steps)
        finally:
            await leg.close()

    async def text(self, desk: str, body: str, after: float = 0) -> None:
        """Reply, once the desk has been texted a code to put where the body says {code}."""
        aircraft = self._roster.get(desk)
        assert aircraft
        assert aircraft.sms
        while not self._twilio.code_for(aircraft.sms):
            await asyncio.sleep(0.05)
        await asyncio.sleep(after)
        await self._twilio.text_from(aircraft.sms, body.replace("{code}", self._twilio.code_for(aircraft.sms)))

    def _text_meanwhile(self, desk: str, body: str) -> None:
        self._tasks.append(self._group.create_task(self.text(desk, body)))

    async def _take(self, channel_id: str, number: str) -> None:
        owners = [name for name, each in OWN_NUMBERS.items() if each == number]
        owners += [each.name for each in self._roster.by_number(number)]
        call = next((each for each in self.unused if each.desk.casefold() in map(str.casefold, owners)), None)
        if call and not call.always:
            self.unused.remove(call)
        steps = call.steps if call else _UNSCRIPTED.get(owners[0], [])
        with contextlib.suppress(AriError, NotConnected):  # the gateway may hang up at any moment
            if steps and steps[0].verb in _REFUSALS:
                await self._ari.hang_up(channel_id, _REFUSALS[steps[0].verb])
            elif steps and steps[0].verb == "softphone":
                await self._ari.continue_in(channel_id, "drill-softphone")
            else:
                await self._ari.ring(channel_id)
                if steps:
                    await self._answer(channel_id, call.desk if call else owners[0], steps)

    async def _answer(self, channel_id: str, desk: str, steps: list[Step]) -> None:
        rings = steps[0].verb == "ring"
        # Ready before answering, so that a busy machine does not put pauses in the desk's talk.
        lines = [asyncio.to_thread(self._speech.voice.say, step.argument) for step in steps if step.verb == "say"]
        await asyncio.gather(asyncio.sleep(float(steps[0].argument) if rings else 0.5), *lines)
        leg = Leg(self._ari, channel_id)
        try:
            await leg.answer()
            await self._follow(leg, desk, steps[rings:])
        finally:
            await leg.close()

    async def _follow(self, leg: Leg, desk: str, steps: Sequence[Step]) -> None:
        if self._in_band:
            # Asterisk's own tones come with no audio between them, so on a busy machine "11" is one long press.
            steps = [Step("tones", each.argument) if each.verb == "press" else each for each in steps]
        self.records.append(record := DeskRecord(desk))
        await Desk(leg, self._speech, record, self._text_meanwhile).follow(steps)
