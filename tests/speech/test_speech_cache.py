"""Sentences made of ready pieces, and their cache on disk."""

import asyncio
import contextlib
import os
import random
from itertools import permutations, product
from unittest.mock import AsyncMock, Mock

import numpy as np
import pytest

from gateway import precedence
from gateway.dialog.calls import opening_script
from gateway.dialog.common_sentences import common_sentences
from gateway.dialog.spoken import digits
from gateway.dispatch.cascade import events, step
from gateway.dispatch.cascade.commands import Dial
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.request import Request
from gateway.drill.scenario import load_scenario
from gateway.speech.audio import silence
from gateway.speech.cache import SpeechCache
from gateway.speech.models import voice_file
from gateway.speech.pieces import LONGEST, pieces
from gateway.speech.voice import Voice
from gateway.telephony import speaker as speaking
from gateway.telephony.player import Player
from gateway.telephony.speaker import Speaker
from tests.dialog.phones import call_config_with


@pytest.mark.parametrize(
    "cut",
    [
        "Three niner degrees.|one three point|one four minutes, north.",
        "I have Falcon one taking this flight,|ETA eight minutes.",
        "Reference code,|four seven,|one two.",
        "Recorded.|Eagle two declines.|Reason, weather at base.",
        "Can Rescue three zero one take this flight?",
        "Landing zone, field, by the gate north of St. Mary.",
        "Hazards, wires,|tall trees,|near St. Mary.",
        "Also assigned,|Eagle two,|Life Flight four.",
        "Frequency, one five six point zero seven five.",
        "Turned down this flight twenty five minutes ago.",
    ],
)
def test_cuts_fall_at_pauses_and_leave_no_word_alone(cut):
    text = cut.replace("seven,|", "seven ").replace("degrees.", "degrees,").replace("|", " ")
    assert "|".join(piece.text for piece in pieces(text)) == cut


def test_only_the_words_that_cad_wrote_are_left_to_synthesize():
    scenario, rules = load_scenario("cascade")
    call_config = call_config_with(rules)
    common = {piece.text for text in common_sentences(call_config) for piece in pieces(text)}
    chance = random.Random(0)
    for _ in range(50):
        scene = {"latitude": chance.uniform(38.5, 39.9), "longitude": chance.uniform(-121.9, -120.1)}
        request = Request.model_validate(scenario.request | {"location": {"coordinates": scene}})
        _, commands = step(Board(), events.Requested(at=0, id="r", seed="", request=request), rules)
        brief = next(each.brief for each in commands if isinstance(each, Dial))
        aircraft, eta = call_config.book.speak(brief.aircraft.name), digits(chance.randrange(1, 100))
        said = opening_script(call_config.book, brief, 0) + call_config.book.say(
            "read_back", aircraft=aircraft, standby=False, eta=eta
        )
        said += call_config.book.say(
            "released", aircraft=aircraft, stand_down=True, release="cancelled", assigned_elsewhere=False
        )
        new = {piece.text for text in said for piece in pieces(text)} - common
        assert new == {"Motorcycle crash."}


def test_the_crews_at_one_scene_hear_of_each_other_with_nothing_to_synthesize():
    call_config = call_config_with(load_scenario("mass-casualty")[1])
    book = call_config.book
    common = {piece.text for text in common_sentences(call_config) for piece in pieces(text)}
    names = [book.speak(each.name) for each in call_config.rules.roster.aircraft]
    said = book.say("alert", text="No aircraft is left to ask.")[:1]
    for others, prompt in product(permutations(names, 3), ("fact_others", "fact_nearby")):
        said += book.say(prompt, others=", ".join(others))
    assert len(said) > 100
    assert {piece.text for text in said for piece in pieces(text)} <= common


def test_the_cache_outlives_a_restart_and_holds_nothing_else(tmp_path, monkeypatch):
    model = str(voice_file("en_US-ljspeech-medium"))
    monkeypatch.setenv("ROTORCALL_CACHE_DIR", str(tmp_path))
    first = Voice(model, common=["Recorded. Goodbye."])
    said = first.say(first.next_uncached())
    first.say("Femur.")
    assert len(list(tmp_path.rglob("*.*"))) == 1

    second = Voice(model, common=["Recorded. Goodbye."])
    assert np.array_equal(second.cached("Recorded."), said)
    assert second.cached("Femur.") is None
    assert [second.next_uncached(), second.next_uncached()] == ["Goodbye.", None]
    assert Voice(model, 1.2, common=["Recorded."]).cached("Recorded.") is None


def test_a_damaged_or_unwritable_disk_cache_only_costs_time(tmp_path):
    disk_cache = SpeechCache(tmp_path, ["a"])
    disk_cache.offer("a", silence(1))
    [file] = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:1000])
    assert disk_cache.get("a") is None
    assert not disk_cache.holds("a")
    blocked = SpeechCache(file / "folder", ["a"])
    blocked.offer("a", silence(1))
    assert blocked.get("a") is None


class NotedVoice:
    def __init__(self, common=()):
        self.said = []
        self._common = iter(common)

    def ready(self, text):
        return text in self.said

    def cached(self, text):
        return silence(1) if text in self.said else None

    def next_uncached(self):
        return next(self._common, None)

    def say(self, text):
        self.said.append(text)
        return silence(1)


@contextlib.asynccontextmanager
async def running(speaker):
    task = asyncio.create_task(speaker.run())
    async with asyncio.timeout(30):
        yield
    task.cancel()


async def until_said(voice, count):
    while len(voice.said) < count:
        await asyncio.sleep(0.01)


async def test_what_is_awaited_goes_first_then_what_is_needed_soonest_and_the_cache_waits():
    voice, long = NotedVoice(["common"]), "a sentence that takes long to say " * 3
    speaker = Speaker(voice)
    speaker.prepare([long, "first call, later"])
    speaker.prepare(["second call, at once"])
    awaited = asyncio.create_task(speaker.audio("awaited"))
    await asyncio.sleep(0)
    async with running(speaker):
        await awaited
        await until_said(voice, 4)
        await speaker.audio("last")
    assert voice.said == ["awaited", long, "second call, at once", "first call, later", "last"]


@pytest.mark.parametrize("words", ["word{} ", "clause {}, and then ", "{}", "Short one {} here. "])
def test_no_piece_is_long_and_nothing_is_lost(words):
    text = "".join(words.format(number) for number in range(2000))[:4000].strip()
    found = [piece.text for piece in pieces(text)]
    assert max(map(len, found)) <= LONGEST
    assert "".join(found).replace(" ", "") == text.replace(" ", "")


@pytest.mark.parametrize("whole", [False, True])
async def test_a_long_text_keeps_no_other_call_waiting(whole):
    voice, narrative = NotedVoice(), " ".join(f"word{number}" for number in range(500))
    speaker = Speaker(voice)
    speaker.prepare([narrative], whole=whole)
    long = asyncio.create_task(speaker.audio(narrative, whole=whole))
    await asyncio.sleep(0)
    other = asyncio.create_task(speaker.audio("another call"))
    async with running(speaker):
        await asyncio.gather(long, other)
    assert voice.said.index("another call") <= 1 < 30 < len(voice.said)


async def test_a_long_script_that_nobody_stays_for_leaves_little_work_behind():
    voice = NotedVoice()
    speaker = Speaker(voice)
    speaker.prepare([" ".join(f"word{number}" for number in range(4000))])
    async with running(speaker):
        await speaker.audio("after all that", within=3600)
    assert 1000 < len("".join(voice.said)) < 1500


async def test_a_long_text_is_ready_to_play_once_its_start_is():
    voice = NotedVoice()
    speaker = Speaker(voice)
    async with running(speaker):
        pcm, share = await anext(speaker.stream(" ".join(f"word{number}" for number in range(500))))
    assert (len(voice.said), len(pcm)) == (1, len(silence(1)))
    assert share == pytest.approx(0.03, abs=0.005)


async def test_a_long_sentence_is_sent_in_parts_without_pauses_and_is_played_only_at_its_end():
    voice, media, observer = NotedVoice(), AsyncMock(), Mock()
    speaker = Speaker(voice)
    Player(media, speaker, lambda: 100, observer).say(7, " ".join(f"word{number}" for number in range(100)))
    async with running(speaker):
        while not media.mark.await_count:
            await asyncio.sleep(0.01)
    assert [name for name, _, _ in media.mock_calls] == ["send"] * len(voice.said) + ["mark"]
    observer.played.assert_not_called()
    media.mark.await_args.args[0]()
    [sentence] = observer.played.call_args.args
    assert (sentence.id, sentence.began_at) == (7, 100)
    assert 5 < len(voice.said) == pytest.approx(sentence.seconds, abs=0.2)


async def test_long_reads_stand_still_only_while_a_line_is_waiting_for_its_speech(monkeypatch):
    monkeypatch.setattr(precedence, "_claims", precedence._Claims())
    voice, claimed = NotedVoice(), {}
    voice.say = lambda text: claimed.update({text: precedence.is_claimed()}) or silence(1)
    speaker = Speaker(voice)
    async with running(speaker):
        await speaker.audio("now")
        await speaker.audio("later", within=8)
    assert (claimed, precedence.is_claimed()) == ({"now": True, "later": False}, False)


async def test_dead_air_is_the_time_with_something_to_say_and_nothing_playing():
    voice, media, now = NotedVoice(), AsyncMock(), 100
    speaker = Speaker(voice)
    player = Player(media, speaker, lambda: now, Mock())
    now = 200
    assert player.dead_air == 0  # the provider's turn
    player.say(1, "late")
    now = 203
    assert player.dead_air == 3
    now = 207  # nothing looks until the sentence has come, as when the event loop was held
    async with running(speaker):
        while not media.mark.await_count:
            await asyncio.sleep(0.01)
    now = 300
    assert player.dead_air == 7


async def test_synthesis_gives_way_to_the_event_loop_and_leaves_its_priority_alone():
    voice, before = NotedVoice(), os.nice(0)
    voice.say = lambda text: np.array([os.nice(0)], np.int16)
    speaker = Speaker(voice)
    async with running(speaker):
        [niceness] = await speaker.audio("one", whole=True)
    assert (niceness, os.nice(0)) == (min(before + 5, 19), before)


async def test_the_cache_is_made_while_no_call_wants_speech(monkeypatch):
    monkeypatch.setattr(speaking, "_IDLE_SECONDS", 0.01)
    voice = NotedVoice(["one", "two"])
    speaker = Speaker(voice)
    async with running(speaker):
        await until_said(voice, 2)
        await speaker.audio("three")
    assert voice.said == ["one", "two", "three"]


@pytest.mark.parametrize("damage", [lambda data: data[:-2000] + bytes(2000), lambda data: data[:-2], lambda data: b""])
def test_speech_that_was_damaged_on_disk_is_never_played(tmp_path, damage):
    disk_cache = SpeechCache(tmp_path, ["five"])
    disk_cache.offer("five", silence(1) + 100)
    assert (disk_cache.get("five") == 100).all()
    [file] = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert disk_cache.get("five") is None
