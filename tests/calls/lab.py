"""Tests on real calls take real time, so they run several at once, each on an Asterisk of its own."""

import asyncio
import contextlib
import re

from rapidfuzz import fuzz

from gateway.drill.run import drill
from gateway.drill.scenario import load_scenario
from gateway.speech.audio import RATE
from gateway.telephony.lines import Lines

GATE = ["say Dispatch.", "expect press any key", "press 5"]
DECISION = "expect take this flight | for a person"
CONFIRM = ["expect to confirm", "press 1", "expect or hang up", "hang up"]
ACCEPT = [DECISION, "press 1", "expect minutes then pound | and press pound", "press 18#", *CONFIRM]


def on_real_calls(coroutine):
    """Makes a test of `async def test(lab)`. It is started early, with its peers, by the `bench` fixture."""

    def test(bench, request):
        bench[request.node.nodeid].result()

    test.coroutine = coroutine
    return test


class Lab:
    def __init__(self, engines, folder, public_data):
        self.engines = engines
        self.folder = folder
        self.public_data = public_data

    def scenario(self, *calls, top=""):
        """A scenario file from (desk, steps) pairs."""
        path = self.folder / "scenario.toml"
        path.write_text(top + "".join(f"\n[[call]]\ndesk = {desk!r}\nsteps = {steps!r}\n" for desk, steps in calls))
        return str(path)

    def drill(self, name, engines=None):
        return drill(*load_scenario(name), engines or self.engines, self.folder / "data")

    @contextlib.asynccontextmanager
    async def played(self, name, engines=None):
        async with self.drill(name, engines) as running:
            request = await running.play()
            story = "\n".join(
                f"{call['aircraft']} {line['offset']} {line['speaker']}: {line['text']}"
                for call in request["attempts"] + request["calls"]
                for line in call["transcript"]
            )
            story += "".join(f"\n{each.desk} heard {each.words}" for each in running.environment.desks.records)
            try:
                assert running.scenario.ends in (None, request["state"])
                assert running.environment.desks.unused == []
                assert await running.environment.ari.bridge_ids() == []
                yield running, request
            except AssertionError as error:
                error.add_note(story)
                raise

    async def recognize(self, pcm):
        passages = await self.engines.hearing.transcribe(pcm)
        return " ".join(each.text for each in passages).lower()


@contextlib.asynccontextmanager
async def connected_lines(world, **changes):
    """The gateway's lines, with no gateway."""
    asterisk = world.settings.asterisk.model_copy(update=changes)
    lines = Lines(world.settings.model_copy(update={"asterisk": asterisk}), world.secrets)
    async with contextlib.aclosing(lines):
        listening = asyncio.create_task(lines.listen(lambda ari, event: None))
        try:
            await lines.until_connected(60)
            yield lines
        finally:
            listening.cancel()


def outcomes(request):
    return [(each["aircraft"], each["outcome"]) for each in request["attempts"]]


def assigned(request):
    return [(each["aircraft"], each["eta_minutes"]) for each in request["assignments"]]


def said(call, speaker="gateway", transcript="transcript"):
    return " ".join(line["text"] for line in call[transcript] if line["speaker"] == speaker).lower()


def place(heard, phrase):
    """Where the phrase is, allowing for a recognizer's spelling: "whether" for "weather"."""
    found = fuzz.partial_ratio_alignment(phrase, heard, score_cutoff=85)
    assert found, f"{phrase!r} is not in: {heard}"
    return found.dest_start


def digits_in(text):
    names = ["zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"]
    text = re.sub(r"nine?r|9 ?-?er", "nine", text)
    return "".join(
        each if each.isdigit() else str(names.index(each))
        for each in re.findall(rf"\d|\b(?:{'|'.join(names)})\b", text)
    )


def loudness(pcm, start, seconds=0.8):
    return abs(pcm[int(start * RATE) : int((start + seconds) * RATE)].astype(int)).mean()


async def eventually(condition, seconds=240):
    async with asyncio.timeout(seconds):
        while not (result := condition()):
            await asyncio.sleep(0.1)
    return result
