"""Each documented limit at its largest legal value, beside a live call."""

import asyncio
import contextlib
import json
import sys
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import partial

from benchmarks.chaos.history import Call, Json, now
from benchmarks.surge import county, inputs
from benchmarks.surge.center import FILES, Center, center, until
from benchmarks.surge.desks import DECISION, Answer
from benchmarks.surge.reads import dial_seconds
from gateway.dispatch.fields import LONG_TEXT

TARGETS = {"more_mb": 200, "silence_s": 4, "loop_held_s": 0.5, "dial_s": 1}
"""Memory beyond that of the live call alone; on any line; the wait for `/healthz`; another's dialing."""
_LONGEST_ERROR = 8000
_MORE = """
[timing]
answer_minutes = 60
[[feed]]
name = "page"
mapping = "cad-page"
[[feed]]
name = "xml"
mapping = "new-world"
[[feed]]
name = "json"
mapping = "eido"
"""
_SHOWING_THE_RULES = ("/", "/v1/aircraft", "/map/zones", "/map/places", "/map/sites")
_ASKED_SECONDS = 60
_RESTART_MB = 100
_FAR_AWAY = {"location": {"coordinates": "40.5, -121.5"}}
"""So that its weather turndowns are not owed to the other incidents' providers."""


@dataclass(frozen=True)
class Limit:
    apply: Callable[[Center, bytes], Awaitable[list[str]]]
    """Returns what was wrong with the gateway's answer."""
    content: Callable[[], bytes]
    seconds: float | None = None
    """The most that it may take."""
    spoken: bool = False
    alone: bool = False
    """It needs so much of the memory allowed that it must not be charged with what others have left."""


def _body(changes: Callable[[], Json]) -> Callable[[], bytes]:
    def content() -> bytes:
        body = county.request(700, 20) | changes()
        return json.dumps(body, ensure_ascii=False, separators=(",", ":")).encode()

    return content


async def _offered(made: Center, content: bytes) -> list[str]:
    """Another incident comes just after it, whose words must be made while the long ones are."""
    earlier, body = len(made.history.calls), json.loads(content) | {"incident": f"27-{next(made.numbers)}"}
    first = await made.post("/v1/requests", body, key=body["incident"].ljust(255, "k"))
    usual = county.request(next(made.numbers), 20)
    other = await made.post("/v1/requests", usual)

    def asked() -> bool:
        calls = (each for each in made.history.calls[earlier:] if each.incident == usual["nature"])
        return any(DECISION in text for each in calls for _, text in each.heard)

    misses = [] if await until(asked, _ASKED_SECONDS) else ["the other incident's provider was never asked"]
    calls = made.history.calls[earlier:]
    for request in (first, other):
        await made.cancel(request["id"])
    told = len(calls) >= 2 and all(any("any key" not in text for _, text in each.heard[3:]) for each in calls)
    return misses if told else [*misses, "a provider was told nothing"]


async def _refused(made: Center, content: bytes) -> list[str]:
    reply = await made.http.post("/v1/requests", content=content)
    wrong = reply.status_code not in (400, 422) or len(reply.content) > _LONGEST_ERROR
    return [f"the answer was {reply.status_code}, of {len(reply.content)} bytes"] * wrong


async def _fed(feed: str, made: Center, content: bytes) -> list[str]:
    reply = await made.http.post(f"/v1/feeds/{feed}", content=content)
    if reply.is_success and (request_id := reply.json()["request_id"]):
        await made.cancel(request_id)
    wrong = reply.status_code not in (202, 422) or len(reply.content) > _LONGEST_ERROR
    return [f"the answer was {reply.status_code}, of {len(reply.content)} bytes"] * wrong


async def _reloaded(file: str, aircraft: int, made: Center, content: bytes) -> list[str]:
    await asyncio.to_thread((made.folder / file).write_bytes, content)
    if file.endswith(".geojson"):
        policy = made.folder / "policy.toml"
        policy.write_text(f'zones = "{file}"\n{policy.read_text()}')
    reply = await made.http.post("/v1/reload", json={"by": "admin"}, timeout=300)
    names = reply.json().get("aircraft", [])
    for path in _SHOWING_THE_RULES:
        (await made.http.get(path)).raise_for_status()
    clean = [each.name for each in county.FLEET[: inputs.AIRCRAFT]]
    return [] if (len(names), names[: len(clean)]) == (aircraft, clean) else [f"it was read as {reply.text[:200]}"]


async def _burst(made: Center, content: bytes) -> list[str]:
    """A key's whole burst, but for the calls that the measuring needs."""
    await asyncio.sleep(3)  # for its allowance to fill
    statuses = set()

    async def client() -> None:
        for _ in range(90):
            statuses.add((await made.http.get("/v1/aircraft")).status_code)

    await asyncio.gather(*(client() for _ in range(10)))
    return [f"an answer was {each}" for each in statuses - {200}]


def _spoken(changes: Callable[[], Json]) -> Limit:
    return Limit(_offered, _body(changes), spoken=True)


def _roster(content: Callable[[], bytes], seconds: float = 5, aircraft: int = inputs.AIRCRAFT) -> Limit:
    return Limit(partial(_reloaded, "roster.csv", aircraft), content, seconds)


LIMITS = {
    "nature-300": _spoken(lambda: {"nature": inputs.narrative(300)}),
    "nature-1000": _spoken(lambda: {"nature": inputs.narrative(1000)}),
    "nature-4000": _spoken(lambda: {"nature": inputs.narrative(LONG_TEXT)}),
    "every-field": _spoken(inputs.every_field),
    "figures": _spoken(lambda: {"nature": "7" * LONG_TEXT, "hazards": "88.8 " * (LONG_TEXT // 5)}),
    "turndowns-50": _spoken(lambda: {"turndowns": inputs.outside_turndowns(), "aircraft_count": 20, **_FAR_AWAY}),
    "bad-needs": Limit(_refused, _body(lambda: {"needs": [f"n{n}" for n in range(25_000)]}), 1),
    "accents": Limit(_refused, _body(lambda: {"nature": "a" + "\u0301\u0316" * 19_000}), 1),
    "unknown-fields": Limit(_refused, _body(lambda: {f"f{n}": 1 for n in range(23_000)}), 1),
    "burst": Limit(_burst, bytes),
    "page": Limit(partial(_fed, "page"), inputs.page, 2),
    "xml": Limit(partial(_fed, "xml"), inputs.xml, 10),
    "deep-xml": Limit(partial(_fed, "xml"), inputs.deep_xml, 10),
    "json": Limit(partial(_fed, "json"), inputs.json_message, 10),
    "too-many-values": Limit(partial(_fed, "json"), inputs.too_many_values, 10),
    "merged-column": _roster(inputs.merged_column),
    "blank-lines": _roster(inputs.blank_lines),
    "empty-rows": _roster(inputs.empty_rows),
    "formatted-rows": _roster(inputs.formatted_rows),
    "aircraft-5000": _roster(inputs.largest_roster, 10, 5000),
    "places-5000": Limit(partial(_reloaded, "places.csv", inputs.AIRCRAFT), inputs.largest_places, 10),
    "policy": Limit(partial(_reloaded, "policy.toml", inputs.AIRCRAFT), inputs.largest_policy, 10),
    "zones": Limit(partial(_reloaded, "zones.geojson", inputs.AIRCRAFT), inputs.largest_zones, 60, alone=True),
}


async def measure(database: str, names: Sequence[str]) -> Json:
    """They share a gateway until one leaves it larger, so that each is charged with its own memory."""
    figures: Json = {}
    while left := [each for each in names if each not in figures]:
        async with _with_live_call(database, left[0]) as (made, live):
            usual_mb = made.memory_mb()
            for name in left:
                if LIMITS[name].alone and name != left[0]:
                    break
                figures[name] = await _try(made, live, LIMITS[name], usual_mb)
                print(f"{name}: {figures[name]}", file=sys.stderr)
                if made.memory_mb() > usual_mb + _RESTART_MB or live.ended_at:
                    break
    return figures | {"misses": [f"{name}: {miss}" for name in names for miss in figures[name].pop("misses")]}


@contextlib.asynccontextmanager
async def _with_live_call(database: str, name: str) -> AsyncIterator[tuple[Center, Call]]:
    async with center(f"limits-{database}-{name}", database, aircraft=inputs.AIRCRAFT, more=_MORE) as made:
        made.desks.answer = lambda aircraft: "repeat"
        await made.post("/v1/requests", county.request(next(made.numbers), 20))
        if not await until(lambda: made.history.calls and made.history.calls[0].incident, 60):
            raise RuntimeError("the live call did not begin")
        yield made, made.history.calls[0]


async def _try(made: Center, live: Call, limit: Limit, usual_mb: float) -> Json:
    content = await asyncio.to_thread(limit.content)
    files = {path: path.read_bytes() for path in map(made.folder.joinpath, FILES)}
    earlier, live.silence, waits = len(made.history.calls), (0, 0), [0.0]
    dials: list[float] = []

    def answer(aircraft: str) -> Answer:
        return "repeat" if limit.spoken or aircraft == live.aircraft else "ring"

    async def probe() -> None:
        while not applying.done():
            began = now()
            await made.http.get("/healthz")
            waits.append(now() - began)
            await asyncio.sleep(0.05)

    async def dial() -> None:
        """Meanwhile and afterwards, since a large roster or policy stays in force."""
        while not limit.spoken and not (await asyncio.wait([applying], timeout=1))[0]:
            dials.append(await dial_seconds(made))
        await applying
        made.desks.answer = lambda aircraft: "repeat" if aircraft == live.aircraft else "ring"
        await until(lambda: made.desks.up == [live], 15)
        dials.append(await dial_seconds(made))

    async def apply() -> tuple[list[str], float]:
        began = now()
        return await limit.apply(made, content), now() - began

    made.desks.answer = answer
    made.forget_peak()
    dead_air, started, cpu = made.alerts["dead_air"], now(), made.cpu_seconds()
    applying = asyncio.ensure_future(apply())
    (misses, seconds), *_ = await asyncio.gather(applying, probe(), dial())
    to_desk = [each for each in made.desks.coordinators if each.silence[1] > started]
    silences = [each.silence[1] - each.silence[0] for each in (live, *made.history.calls[earlier:], *to_desk)]
    figures = {
        "more_mb": round(made.peak_mb() - usual_mb),
        "silence_s": round(max(silences), 1),
        "loop_held_s": round(max(waits), 2),
        "dial_s": round(max(dials), 2),
        "cpu_s": round(made.cpu_seconds() - cpu, 1),
    }
    misses += [f"{name} is {figures[name]}, over {most}" for name, most in TARGETS.items() if figures[name] > most]
    if limit.seconds:
        figures["seconds"] = round(seconds, 2)
        misses += [f"it took {seconds:.1f} s, over {limit.seconds}"] * (seconds > limit.seconds)
    misses += ["the live call ended"] * bool(live.ended_at) + ["dead air"] * (made.alerts["dead_air"] > dead_air)
    if any(path.read_bytes() != before for path, before in files.items()):
        for path, before in files.items():
            path.write_bytes(before)
        await made.post("/v1/reload", {"by": "admin"})
    return figures | {"misses": misses}
