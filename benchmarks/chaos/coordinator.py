"""The person at the center's desk, who acts only on what the desk phone and CAD say, and so hides no stall."""

import asyncio
import contextlib

from benchmarks.chaos.api import Api
from benchmarks.chaos.county import REASONS, why_not, will_fly
from benchmarks.chaos.desks import Spawn, press
from benchmarks.chaos.history import History, Json, Said, Told, Word, now
from benchmarks.chaos.knowledge import news_owed
from benchmarks.chaos.sentences import Sentences, SentenceSpotter, is_audible
from gateway.speech.audio import Pcm
from gateway.telephony.leg import Leg

_BY = {"by": "coordinator"}
_NEEDS_A_PERSON = ("needs_coordinator", "exhausted")
_FLIGHT_SECONDS = 4
_NEWS_SECONDS = 60
_LOOK_SECONDS = 2
_LONGEST_CALL_SECONDS = 60


class Coordinator:
    def __init__(self, seed: int, history: History, sentences: Sentences, api: Api, spawn: Spawn) -> None:
        self.completed: set[str] = set()
        self._seed = seed
        self._history = history
        self._sentences = sentences
        self._api = api
        self._spawn = spawn
        self._attending: set[str] = set()

    async def ring(self, leg: Leg) -> None:
        """Acknowledge alerts. Speak if a caller is announced, or if the line is silent: Asterisk announces nobody.

        A key is a caller too, who is still answering the gateway's last question.
        """
        spotter, sounded, caller = SentenceSpotter(self._sentences), asyncio.Event(), asyncio.Event()

        def on_audio(pcm: Pcm) -> None:
            if is_audible(pcm):
                sounded.set()
            if (cue := spotter.hear(pcm)) and cue.name == "alert_acknowledge":
                self._spawn(press(leg, "1", after=0.5, on_press=lambda: self._history.count("alerts_heard")))
            elif cue and cue.name == "desk_briefing":
                caller.set()

        await leg.ari.ring(leg.channel_id)
        await asyncio.sleep(0.5)
        leg.on_audio, leg.on_end, leg.on_key = on_audio, caller.set, lambda key, released_at: caller.set()
        await leg.answer()
        await asyncio.sleep(2.5)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(caller.wait(), _LONGEST_CALL_SECONDS if sounded.is_set() else 0)
        if not leg.ended.is_set():
            await asyncio.sleep(0.5)
            await leg.media.send(self._sentences.coordinator)
            await asyncio.sleep(2)

    def talk_to(self, aircraft: str, incident: str) -> None:
        """With a provider that the gateway left in mid-offer. It is launched at once, and entered when that can be."""
        others = [w for w in self._history.words if w.incident == incident and w.aircraft != aircraft]
        if will_fly(self._seed, aircraft, incident) and not any(each.what == "accepts" for each in others):
            self._note(aircraft, incident, "accepts")
            self._note(aircraft, incident, "assigned")
            self._history.count("launched_by_coordinator")
            self._spawn(self._enter_launch(aircraft, incident))

    def read(self, webhook: Json) -> None:
        if not (request := webhook["data"]["request"]):
            return
        if webhook["type"] == "assignment.made":
            self._spawn(self._follow_flight(request, webhook["data"]["aircraft"]))
        elif request["state"] in _NEEDS_A_PERSON and request["id"] not in self._attending:
            self._attending.add(request["id"])
            self._spawn(self._attend(request["id"]))

    async def replay_parked(self) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS * 2)
            for each in await self.parked():
                if (await self._api.post(f"/v1/deliveries/{each}/replay", _BY)).is_success:
                    self._history.count("deliveries_replayed")

    async def parked(self) -> list[str]:
        return [each["id"] for each in (await self._api.get("/v1/deliveries?state=parked")).raise_for_status().json()]

    async def _follow_flight(self, request: Json, aircraft: str) -> None:
        """A crew flies only once its desk has been told to, and for long enough that news can reach it."""
        incident = request["details"]["nature"]
        while not self._history.believes_assigned(aircraft, incident):
            await asyncio.sleep(0.5)
        await asyncio.sleep(_FLIGHT_SECONDS)
        waited = 0.0
        while waited < _NEWS_SECONDS and news_owed(self._history, aircraft, incident, now()):
            await asyncio.sleep(0.5)
            waited += 0 if self._history.under_fault(now(), now()) else 0.5
        if self._history.believes_assigned(aircraft, incident):
            self._note(aircraft, incident, "landed")
            path, about = f"/v1/requests/{request['id']}", _BY | {"aircraft": aircraft}
            await self._api.post(f"{path}/progress", about | {"stage": "at_hospital"})
            while self._history.request(incident).awaited:
                await asyncio.sleep(0.5)
            await self._api.post(f"{path}/complete", about)
            self.completed.add(incident)

    async def _attend(self, request_id: str) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            self._attending.discard(request_id)
            request = (await self._api.get(f"/v1/requests/{request_id}")).json()
            if request.get("state") not in _NEEDS_A_PERSON or request_id in self._attending:
                return
            self._attending.add(request_id)
            self._history.count("requests_helped_by_hand")
            incident = request["details"]["nature"]
            if not request["asking"] or request["asking"]["stage"] != "by_hand":
                await self._api.post(f"/v1/requests/{request_id}/resume", _BY)
            elif will_fly(self._seed, aircraft := request["asking"]["aircraft"], incident):
                self._note(aircraft, incident, "accepts")
                if await self._enter_acceptance(request, aircraft):
                    self._note(aircraft, incident, "assigned")
            else:
                reason, where = REASONS[why := why_not(self._seed, aircraft, incident)]
                answer = {"aircraft": aircraft, "outcome": "declined", "reason": reason, "weather_at": where}
                if (await self._api.post(f"/v1/requests/{request_id}/answer", _BY | answer)).is_success:
                    self._note(aircraft, incident, "declined", why)

    async def _enter_launch(self, aircraft: str, incident: str) -> None:
        sent = self._history.request(incident)
        while not sent.ids:
            await asyncio.sleep(0.5)
        for _ in range(3):  # a turndown may arrive between reading and answering
            await asyncio.sleep(_LOOK_SECONDS)
            reply = await self._api.get(f"/v1/requests/{sent.ids[0]}")
            if reply.is_success and await self._enter_acceptance(reply.json(), aircraft):
                return

    async def _enter_acceptance(self, request: Json, aircraft: str) -> bool:
        told = [each["id"] for each in request["turndowns"]]
        answer = {"aircraft": aircraft, "outcome": "accepted", "eta_minutes": 20, "turndowns_told": told}
        return (await self._api.post(f"/v1/requests/{request['id']}/answer", _BY | answer)).is_success

    def _note(self, aircraft: str, incident: str, what: Told | Said, value: str | None = None) -> None:
        self._history.words.append(Word(now(), aircraft, incident, what, "coordinator", value=value))
