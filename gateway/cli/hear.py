"""`rotorcall hear`: what a live call would make of recordings or lines of text."""

import asyncio
import json
import sys
from collections.abc import Callable
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import Annotated, cast, get_args

import typer
from pydantic import ValidationError

from gateway.config.grammars import load_examples, load_grammar
from gateway.dialog.grammar import Grammar
from gateway.dialog.meaning import Fact, Meaning, Question, Resemblance
from gateway.errors import InputError, SetupError, invalid
from gateway.files import read_text
from gateway.speech.settings import SpeechSettings

_QUESTIONS = get_args(Question)


def run(
    question: Annotated[str, typer.Option(help=f"What was asked: {', '.join(_QUESTIONS)}.")],
    files: Annotated[list[Path] | None, typer.Argument(metavar="FILE.wav...", help="Recordings of replies.")] = None,
    lines: Annotated[Path | None, typer.Option(help="A text file with a reply on each line.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each input.")] = False,
    engine: Annotated[str, typer.Option(help="The recognizer: whisper or vosk.")] = "whisper",
    model: Annotated[str | None, typer.Option(help="The recognizer's model, by name or folder.")] = None,
    grammars: Annotated[Path | None, typer.Option(help="A folder with a center's changes to the grammars.")] = None,
    aircraft: Annotated[
        list[str] | None, typer.Option(help="The aircraft that was asked for. Repeat it for its provider's others.")
    ] = None,
) -> None:
    """Show what a live call would make of each recording or line of text.

    A WAV file may have any usual encoding and rate, and its channels are mixed. Several turns in one file are read as
    one reply, so a later turn can correct an earlier one. If any is a machine's, the result is `machine`. It is
    `accept`, `yes` or `ready` only if no turn says something else. With no call from which to learn the room, it hears
    everyone in a recording.

    `--lines` prints a result for every line, blank or not. Without `--aircraft`, an offer of another aircraft is taken
    for an acceptance, which a call does not do.
    """
    if question not in _QUESTIONS:
        raise InputError(f"--question: {question!r} is not one of {', '.join(_QUESTIONS)}")
    if not all(name.strip() for name in aircraft or ()):
        raise InputError("--aircraft: is empty")
    if bool(files) == (lines is not None):
        raise InputError("give either WAV files or --lines FILE")
    try:
        settings = SpeechSettings.model_validate({"engine": engine, "model": model})
    except ValidationError as error:
        raise invalid("options", error) from error
    asked, grammar = cast(Question, question), load_grammar(grammars).helped_by(lambda text: _topic_model()(text))
    if aircraft:
        grammar = grammar.asking_for(aircraft[0], aircraft[1:])
    show = _show_json if as_json else _show
    if lines is None:
        asyncio.run(_listen(files or [], asked, grammar, settings, show))
    elif text := read_text(lines):
        for number, line in enumerate(text.removesuffix("\n").split("\n"), 1):
            show(f"line {number}", line, grammar.understand(line, asked))


@cache
def _topic_model() -> Callable[[str], Resemblance]:
    """Loaded when the first reply needs it. As on a call, the grammar goes on alone if it cannot be had."""
    from gateway.speech.topics import TopicModel

    model = TopicModel(load_examples())
    try:
        model.load()
    except SetupError as error:
        print(f"Going on without the topic model: {error}", file=sys.stderr)
    return model.resemblance


async def _listen(
    files: list[Path],
    question: Question,
    grammar: Grammar,
    settings: SpeechSettings,
    show: Callable[[str, str, Meaning], None],
) -> None:
    # Imported here so that --lines starts at once.
    from gateway.speech.audio import read_wav
    from gateway.speech.hearing import Hearing
    from gateway.speech.replay import overall, utterances

    recordings = [read_wav(path) for path in files]  # a bad file is named before the model loads
    with closing(Hearing(settings, grammar.phrases)) as hearing:
        for path, pcm in zip(files, recordings, strict=True):
            texts = await utterances(hearing, pcm, question)
            show(str(path), " ".join(texts), overall(grammar, texts, question))


def _facts(meaning: Meaning) -> dict[str, object]:
    always = {
        "reason": meaning.reason,
        "weather_at": meaning.weather_at,
        "eta_minutes": meaning.eta_minutes,
        "topic": meaning.topic if meaning.topic in get_args(Fact) else None,
    }
    rare = {name: getattr(meaning, name) for name in ("manner", "notation", "condition", "delay_minutes")}
    return always | {name: value for name, value in rare.items() if value is not None}


def _show_json(_source: str, transcript: str, meaning: Meaning) -> None:
    print(json.dumps({"transcript": transcript, "intent": meaning.intent, **_facts(meaning)}), flush=True)


def _show(source: str, transcript: str, meaning: Meaning) -> None:
    facts = {**_facts(meaning), "machine": meaning.machine, "digits": meaning.digits}
    if not meaning.condition:
        facts["topic"] = meaning.topic
    details = "".join(f" {name}={value}" for name, value in facts.items() if value is not None)
    print(f"{source}: {transcript!r} -> {meaning.intent}{details}", flush=True)
