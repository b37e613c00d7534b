"""`make chaos`: writes build/chaos.json, keeps the logs in build/chaos/, and exits with 1 if a promise was broken."""

import argparse
import asyncio
import json
import os
import platform
import shutil
import signal
import sys
import time
import traceback
from dataclasses import asdict
from pathlib import Path

from benchmarks.chaos.county import SPEECH
from benchmarks.chaos.ear import Sentences
from benchmarks.chaos.history import History, Json
from benchmarks.chaos.report import report
from benchmarks.chaos.run import Run
from benchmarks.chaos.schedule import BLOCKING, plan, short_plan
from benchmarks.chaos.world import world
from gateway.drill import asterisk_install
from gateway.errors import SetupError
from gateway.speech import models

_BUILD = Path("build")


async def chaos(seed: int, faults: int, worlds: list[str], *, short: bool) -> Json:
    task = asyncio.current_task()
    assert task
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    installation = asterisk_install.ensure()
    models.fetch(SPEECH)
    sentences, errors, began = Sentences(), [], time.monotonic()

    async def run(name: str, count: int) -> History:
        history, schedule = History(name), short_plan(seed, name) if short else plan(seed, name, count)
        shutil.rmtree(logs := _BUILD / "chaos" / name, ignore_errors=True)
        logs.mkdir(parents=True)
        (logs / "schedule.json").write_text(json.dumps([asdict(each) for each in schedule], indent=1))
        try:
            async with world(history, seed, installation, sentences, logs) as made:
                await Run(made, seed, sentences, most_open=2 if short else 5).carry_out(schedule)
        except Exception as error:
            traceback.print_exc()
            errors.append(f"{name}: the run broke off: {error!r}")
        finally:
            (logs / "history.json").write_text(json.dumps(asdict(history), indent=1))
        return history

    shares = [len(range(number, faults, len(worlds))) for number in range(len(worlds))]
    histories = await asyncio.gather(*map(run, worlds, shares))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    about = {"seed": seed, "seconds": round(time.monotonic() - began), "machine": machine}
    return report(histories, errors, short=short) | about


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.chaos", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", choices=list(BLOCKING), help="run one world")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--faults", type=int, default=108, help="in all, shared between the worlds (default: 108)")
    size.add_argument("--short", action="store_true", help="six faults in each world, and no verdict on any time")
    options = parser.parse_args()
    worlds = [options.only] if options.only else list(BLOCKING)
    if not len(worlds) <= options.faults <= 100 * len(worlds):
        parser.error("--faults: must give each world from 1 to 100. For more, run several seeds")
    try:
        result = asyncio.run(chaos(options.seed, options.faults, worlds, short=options.short))
    except SetupError as error:
        parser.exit(2, f"{error}\n")
    (_BUILD / "chaos.json").write_text(json.dumps(result, indent=2) + "\n")
    print(json.dumps({name: value for name, value in result.items() if name != "worlds"}, indent=2))
    print(f"Details are in {_BUILD / 'chaos.json'}, logs and schedules in {_BUILD / 'chaos'}.", file=sys.stderr)
    return 0 if result["passed"] else 1


if __name__ == "__main__":
    sys.exit(main())
