"""One trunk on one link: requests that are declined for weather and then accepted, a dead number, and a call back."""

import asyncio
import contextlib
import random
import time
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.carrier.center import Center, Engines, center
from benchmarks.carrier.desk import THREE_TONES, Desk, Keying, announce
from benchmarks.carrier.dispatchers import Dispatcher
from benchmarks.carrier.hosts import Host
from benchmarks.carrier.network import Link, Site, network
from benchmarks.carrier.sip import Call, Phone
from gateway.cad.views import Json
from gateway.drill.desks import CENTER_NUMBER

MOST_REQUESTS = 5
_KEYINGS: tuple[Keying, ...] = ("rfc4733", "info", "inband", "rfc4733", "rfc4733")
_DEAD_NUMBER = "+15305550199"
_LIMIT_S = 420
_CALL_BACK_S = 60
_LONGEST_GAP_S = 5
_SYSTEM_CERTIFICATES = "/etc/ssl/certs/ca-certificates.crt"


@dataclass
class Findings:
    """What one trial showed."""

    trunk: str
    link: str
    calls: int = 0
    """That a dispatcher picked up."""
    answers: dict[Keying, list[bool]] = field(default_factory=dict)
    broken_promises: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    """What else did not go as it should."""


class Flight:
    """A request with two aircraft of its own, too far from the other requests for their turndowns to be read."""

    def __init__(self, index: int, eta: int, checks_weather_s: float) -> None:
        self.id = ""
        self.latitude = 34 + 2 * index
        self.keying = _KEYINGS[index]
        self.names = f"Falcon {index + 1}", f"Eagle {index + 1}"
        self.numbers = f"+153055501{index + 1}1", f"+153055501{index + 1}2"
        self.declining = Dispatcher()
        self.accepting = Dispatcher(eta, holds=index % 2 == 0, checks_weather_s=checks_weather_s)

    @property
    def roster(self) -> list[str]:
        rows = zip(self.names, self.numbers, (0.2, 0.4), strict=True)
        return [f"{name},{name} Air,{number},{self.latitude + north},-120" for name, number, north in rows]

    @property
    def request(self) -> Json:
        return {
            "incident": f"26-0048{self.latitude}",
            "agency": "Pine Ridge Fire",
            "nature": "motorcycle crash",
            "location": {"coordinates": f"{self.latitude}.0000, -120.0000"},
        }

    def judge(self, request: Json, findings: Findings) -> None:
        """By what the dispatchers did, against what the gateway tells CAD."""
        first, second = self.names
        assigned = [(each["aircraft"], each["eta_minutes"]) for each in request["assignments"]]
        declines = [each for each in request["attempts"] if each["outcome"] == "declined"]
        reasons = [(each["aircraft"], each["reason"]) for each in declines]
        broken = findings.broken_promises
        if assigned and (assigned != [(second, self.accepting.eta)] or not self.accepting.confirmed):
            broken.append(f"{assigned} is assigned, which nobody confirmed")
        if reasons not in ([], [(first, "weather")]):
            broken.append(f"{reasons} is recorded, and only {first} declined, for weather")
        if assigned and reasons and not self.accepting.heard_turndown:
            broken.append(f"{second} is assigned, and had not heard of the turndown")
        if not (assigned and reasons):
            outcomes = [(each["aircraft"], each["outcome"], each["detail"]) for each in request["attempts"]]
            findings.failures.append(f"{first} was to decline and {second} to accept: {outcomes}")
        if self.accepting.longest_gap_s > _LONGEST_GAP_S:
            findings.failures.append(f"no RTP came for {self.accepting.longest_gap_s:.0f} s of a weather check")
        findings.answers.setdefault(self.keying, []).extend(self.declining.answers + self.accepting.answers)


async def trial(
    engines: Engines, host: Host, site: Site, link: Link, folder: Path, *, requests: int, checks_weather_s: float
) -> Findings:
    """This thread must have entered `host`. The logs, the recordings and the database are left in `folder`."""
    chance, findings = random.Random(f"{site} {link}"), Findings(str(site), str(link))
    flights = [Flight(n, chance.randint(11, 33), 0 if n else checks_weather_s) for n in range(requests)]
    dead = f"Condor 1,Condor Air,{_DEAD_NUMBER},{flights[0].latitude + 0.1},-120"
    rows = ["aircraft,provider,phone,latitude,longitude", dead, *(row for each in flights for row in each.roster)]
    (roster := folder / "roster.csv").write_text("\n".join(rows))

    def trust_the_carrier(files: dict[str, str]) -> None:
        files["pjsip.conf"] = files["pjsip.conf"].replace(_SYSTEM_CERTIFICATES, str(folder / "certificate.pem"))

    running = center(
        engines,
        folder,
        {"center": {"policy": "ssv-862", "roster": roster}},
        sip_address=f"{site.center}:5060",
        trunk_host=site.carrier,
        trunk=site.trunk,
        adapt=trust_the_carrier,
    )
    try:
        async with (
            asyncio.timeout(_LIMIT_S + checks_weather_s),
            network(host, site, link, folder) as phone,
            running as ours,
            asyncio.TaskGroup() as desks,
        ):
            for each in flights:
                each.id = (await ours.post("", each.request))["id"]
            ringing = desks.create_task(_pick_up(ours, phone, flights, desks, findings))
            settled = [await ours.settled(each.id) for each in flights]
            for each, request in zip(flights, settled, strict=True):
                each.judge(request, findings)
            if not any(f"{_DEAD_NUMBER} may be bad" in each["text"] for each in settled[0]["alerts"]):
                findings.failures.append("the three tones before an answer raised no alert about the number")
            await _call_back(ours, phone, site, findings)
            ringing.cancel()
    except TimeoutError:
        findings.failures.append(f"it did not finish; see {folder}")
    return findings


async def _pick_up(
    ours: Center, phone: Phone, flights: list[Flight], desks: asyncio.TaskGroup, findings: Findings
) -> None:
    async def answer(call: Call, dispatcher: Dispatcher, desk: Desk) -> None:
        call.respond("180 Ringing")
        await asyncio.sleep(1)
        call.answer()
        await dispatcher.take(desk)

    while call := await phone.ringing.get():
        flight = next((each for each in flights if call.number in each.numbers), None)
        if call.number == _DEAD_NUMBER:
            desks.create_task(announce(call, THREE_TONES))
        elif flight and (call_id := ours.call_to(call.number, flight.id)):
            findings.calls += 1
            dispatcher = flight.declining if call.number == flight.numbers[0] else flight.accepting
            desks.create_task(answer(call, dispatcher, Desk(call, ours.transcripts[call_id], flight.keying)))
        else:
            call.respond("486 Busy Here")


async def _call_back(ours: Center, phone: Phone, site: Site, findings: Findings) -> None:
    """A carrier that is registered with sends it to the account's name, or over TLS here to `s`."""
    call = phone.call((site.carrier, 5060), "s" if site.tls else CENTER_NUMBER, "+15305550198")
    began, heard = time.time(), False
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(_CALL_BACK_S):
            if await call.offer() == 200:
                desk = Desk(call, ours.transcripts[await ours.caller()])
                await desk.hears("recorded line")
                heard = desk.audible_s(began) > 0
                await call.hang_up()
    if not heard:
        findings.failures.append("a call to the center did not hear its greeting")
