"""A dispatcher who goes by the sound alone: waits for a question to end, answers, and times the reply."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache

from benchmarks.recordings import busy_room, data_folder
from benchmarks.speed.phone import Call
from benchmarks.speed.rtp import Talk
from gateway.dialog.spoken import cardinal
from gateway.drill.engines import DESK_SPEECH
from gateway.speech.audio import to_pcm, ulaw_encode
from gateway.speech.voice import Voice

RING_S = 2.0
GAP_S = 0.1
"""More than a phone's jitter buffer hides."""
LOST_KEY_S = 1.0

_QUIET_S = 0.8  # longer than any pause between the gateway's sentences
_POLL_S = 0.1
_SILENT_S = 20
_GREETING, _GREETS_AFTER_S = "Flight dispatch, go ahead.", 0.4
_ROOMS, _ROOM_S = 24, 90
ETAS = (12, 18, 20, 25, 35)


class CallFailed(Exception):
    pass


@dataclass(frozen=True)
class Step:
    """A prompt and its answer. The prompt's length shows that it is the right one, and that it came whole."""

    name: str
    shortest_s: float
    longest_s: float
    keys: str = ""
    words: str = ""

    @property
    def usual_s(self) -> float:
        return (self.shortest_s + self.longest_s) / 2


def eta_of(number: str) -> int:
    return ETAS[int(number) % len(ETAS)]


def accepting(eta: int, *, spoken: bool = False) -> list[Step]:
    script = (
        ("gate", 5.5, 8.5, "5", "We are ready."),
        ("brief", 19, 27, "1", "We accept."),
        ("eta", 1, 4, f"{eta}#", f"{cardinal(eta).capitalize()} minutes."),
        ("read-back", 5, 12, "1", "Yes."),
        ("details", 15, 27, "", ""),
    )
    return [Step(name, low, high, *(("", words) if spoken else (keys, ""))) for name, low, high, keys, words in script]


@cache
def voice() -> Voice:
    return Voice(DESK_SPEECH.voice)


@cache
def rooms() -> Iterator[bytes]:
    """For each call in turn, what is heard behind its desk."""
    made = (busy_room(data_folder(), f"desk {number}", _ROOM_S) for number in range(_ROOMS))
    return itertools.cycle([ulaw_encode(to_pcm(room)) for room in made])


def rehearse() -> None:
    """So that no sound is made while calls are being timed."""
    rooms()
    voice().say(_GREETING)
    for step in (step for eta in ETAS for step in accepting(eta, spoken=True)):
        voice().say(step.words)


@dataclass
class Log:
    """What all desks have found so far."""

    replies: list[tuple[Step, float]] = field(default_factory=list)
    """Each answer, with the seconds from its end to the first sound of the reply."""
    faults: list[str] = field(default_factory=list)


async def hear(call: Call, shortest_s: float = 0, on_gap: Callable[[float], None] | None = None) -> Talk:
    """Until the talk has ended. A pause before `shortest_s` is waited out, since more is to come."""
    began = time.time()
    while True:
        await asyncio.sleep(_POLL_S)
        if call.ended:
            raise CallFailed("the gateway hung up")
        talk = call.line.talk
        if talk and on_gap and talk.longest_gap_s > GAP_S:
            on_gap(talk.longest_gap_s)
            on_gap = None
        if time.time() - (talk.ended_at if talk else began) > (_QUIET_S if talk else _SILENT_S):
            call.line.receive()
            quiet_s = time.time() - (talk.ended_at if talk else began)
            if talk and quiet_s > (_QUIET_S if talk.seconds >= shortest_s else 4 * _QUIET_S):
                return talk
            if not call.line.talk:
                raise CallFailed("nothing was said")


async def respond(call: Call, keys: str = "", words: str = "") -> float:
    """Returns when the answer ended."""
    call.line.talk = None
    sending = call.line.press(keys) if keys else call.line.say(voice().say(words))
    try:
        return await asyncio.wait_for(sending, _SILENT_S)
    except TimeoutError:
        raise CallFailed("the gateway hung up") from None


async def pick_up(call: Call) -> None:
    """In a busy room, and with a greeting."""
    call.line.background = next(rooms())
    call.answer()
    await asyncio.sleep(_GREETS_AFTER_S)
    with contextlib.suppress(TimeoutError):  # the call has ended, which `hear` reports
        await asyncio.wait_for(call.line.say(voice().say(_GREETING)), _SILENT_S)


async def follow(call: Call, steps: Sequence[Step], log: Log) -> list[float]:
    """Take the whole call. Returns when each answer ended."""
    answered: list[float] = []
    await asyncio.sleep(RING_S)
    await pick_up(call)
    try:
        for before, step in zip([None, *steps], steps, strict=False):
            if before:
                await _time_reply(call, before, answered[-1], log)
            talk = await hear(call, step.shortest_s, lambda gap_s: log.faults.append(f"a gap of {gap_s:.2f} s"))
            if not step.shortest_s <= talk.seconds <= step.longest_s:
                log.faults.append(f"the {step.name} prompt took {talk.seconds:.1f} s")
            if step.keys or step.words:
                answered.append(await respond(call, step.keys, step.words))
    except CallFailed as error:
        log.faults.append(str(error))
    finally:
        call.hang_up()
    return answered


async def _time_reply(call: Call, step: Step, answered_at: float, log: Log) -> None:
    while not call.line.talk and not call.ended and time.time() < answered_at + _SILENT_S:
        await asyncio.sleep(_POLL_S)
    seconds = (call.line.talk.began_at if call.line.talk else time.time()) - answered_at
    log.replies.append((step, seconds))
    if seconds < 0:
        log.faults.append(f"the answer to the {step.name} prompt was talked over")
    elif step.keys and seconds > LOST_KEY_S:
        log.faults.append(f"a key at the {step.name} prompt had no reply for {seconds:.1f} s")
