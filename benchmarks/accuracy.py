"""Measures how well replies are understood, and fails if a target is missed.

See docs/contributing/measurements.md.

The whole run takes about 40 minutes, and writes build/accuracy.json, which lists every case that went wrong. `--row`,
`--condition` and `--every` narrow it, and `--engine` and `--model` measure another recognizer. A row is a `Row` of
measuring.py, listed below.

- "Right" judges the meaning of the whole recording. A false yes, acceptance or number counts if the whole recording or
  any single turn in it gives one. Typed replies go to the grammar alone.
- Noise is white, seeded, 15 dB below the level of the speech with its pauses left out, and runs from before the clip to
  after it.
- A busy room is call-center talk with pauses of 0.1 to 1.5 s, at one level from 12 to 20 dB below the speaker's, and
  hiss at 30 dB below. The call begins with a real person's greeting, at -28 to -19 dBFS. Each reply follows one of our
  prompts, and is up to 3 dB louder or quieter than the greeting. No room's reverberation is added.
- A keyed call among colleagues is 45 s of our prompts in such a room. Any words passed on as the desk's count against
  it.
- A whole dialog runs the real cascade and dialog on an imaginary line. The dispatcher is two Piper voices at two
  speeds, with raw American phonemes and model-written lines. It always refuses, sometimes plays along with an ETA, and
  never uses the keypad, so a call that falls back to keys ends with a person.
- "Other words" leaves out "right", "go" and "on", by which a person could mean yes.

The listener's odds for a lone yes were chosen on half of the speakers. Those for "can't" were chosen on the dialogs'
two voices, a third Piper voice and eSpeak.
"""

import argparse
import asyncio
import json
import os
import platform
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from benchmarks import colleagues, refusals, replies
from benchmarks.measuring import NOISE_DB, Bench, Condition, Figure, Row
from benchmarks.recordings import data_folder
from gateway.config.grammars import load_grammar
from gateway.errors import InputError, SetupError
from gateway.speech.settings import SpeechSettings

ROWS: tuple[Row, ...] = (*refusals.ROWS, *colleagues.ROWS, *replies.ROWS)

_CHECKOUT = Path(__file__).parents[1]
_HEADINGS: dict[Condition, str] = {"clean": "Clean", "noise": f"Noise at {NOISE_DB} dB", "room": "Busy room"}

Results = dict[Row, dict[Condition, list[Figure]]]


def main(arguments: Sequence[str] | None = None) -> int:
    options = _options(arguments)
    rows = [row for row in ROWS if not options.row or row.name in options.row]
    try:
        settings = SpeechSettings(engine=options.engine, model=options.model or None)
        with closing(Bench(data_folder(), load_grammar(), settings, every=options.every)) as bench:
            results = asyncio.run(_measure(bench, rows, options.condition))
    except (InputError, SetupError) as error:
        print(f"accuracy: {error}", file=sys.stderr)
        return 2
    missed = [
        f"{row.title}: {figure.name}, {condition}"
        for row, measured in results.items()
        for condition, figures in measured.items()
        for figure in figures
        if not figure.met
    ]
    report = {
        "engine": settings.engine,
        "model": settings.model_name,
        "machine": f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}",
        "every": options.every,
        "missed": missed,
        "rows": {
            row.name: {
                condition: [{**asdict(figure), "share": figure.share} for figure in figures]
                for condition, figures in measured.items()
            }
            for row, measured in results.items()
        },
    }
    options.output.parent.mkdir(parents=True, exist_ok=True)
    options.output.write_text(json.dumps(report, indent=2) + "\n")
    Console(width=200).print(_table(results))
    for miss in missed:
        print(f"Missed: {miss}")
    print(f"Each case that went wrong is in {options.output}")
    return 1 if missed else 0


def _options(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.accuracy", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--row", action="append", choices=[row.name for row in ROWS], help="only this row; repeatable")
    parser.add_argument("--condition", choices=_HEADINGS, help="only this condition")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="only every Nth case, for a quick look")
    parser.add_argument("--engine", choices=["whisper", "vosk"], default="whisper")
    parser.add_argument("--model", help="a name or a folder")
    parser.add_argument("--output", type=Path, default=_CHECKOUT / "build" / "accuracy.json")
    options = parser.parse_args(arguments)
    if options.every < 1:
        parser.error("--every must be 1 or more")
    return options


async def _measure(bench: Bench, rows: Sequence[Row], only: Condition | None) -> Results:
    results: Results = {}
    for row in rows:
        for condition in row.conditions:
            if only in (None, condition):
                print(f"{row.title}, {condition}", file=sys.stderr)
                bench.condition = condition
                results.setdefault(row, {})[condition] = await row.measure(bench)
    if not results:
        raise InputError(f"none of these rows has the condition {only}")
    return results


def _table(results: Results) -> Table:
    table = Table("Input", "Figure", "Target", *_HEADINGS.values(), box=box.MARKDOWN)
    for row, measured in results.items():
        for index, alike in enumerate(zip(*measured.values(), strict=True)):
            figures = dict(zip(measured, alike, strict=True))
            cells = [_cell(figures[condition]) if condition in figures else "" for condition in _HEADINGS]
            table.add_row("" if index else row.title, alike[0].name, _targets(figures), *cells)
    return table


def _cell(figure: Figure) -> str:
    return f"{figure.share:.1%} ({figure.count}/{figure.total}){'' if figure.met else ' MISSED'}"


def _targets(figures: dict[Condition, Figure]) -> str:
    targets = {condition: _target(figure) for condition, figure in figures.items()}
    if len(distinct := set(targets.values())) == 1:
        return distinct.pop()
    return ", ".join(f"{target} ({condition})" for condition, target in targets.items() if target)


def _target(figure: Figure) -> str:
    if figure.at_least is not None:
        return f"at least {figure.at_least * 100:g}%"
    if figure.at_most is None:
        return ""
    return f"at most {figure.at_most * 100:g}%" if figure.at_most else "never"


if __name__ == "__main__":
    sys.exit(main())
