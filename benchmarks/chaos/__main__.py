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
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path

from benchmarks.chaos.county import SPEECH
from benchmarks.chaos.defects import DEFECTS
from benchmarks.chaos.history import History, Json
from benchmarks.chaos.report import defects_report, report
from benchmarks.chaos.run import Run
from benchmarks.chaos.schedule import BLOCKING, plan, short_plan, single
from benchmarks.chaos.sentences import Sentences
from benchmarks.chaos.world import world
from gateway.drill import asterisk_install
from gateway.errors import SetupError
from gateway.speech import models

_BUILD = Path("build")
_FAULTS = 54
_DEFECTS_AT_ONCE = 3
_DEFECT_SECONDS = 120


class Harness:
    """What the worlds of one run share."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._installation = asterisk_install.ensure()
        models.fetch(SPEECH)
        self._sentences = Sentences()
        self._errors: list[str] = []

    async def faults(self, count: int, worlds: Sequence[str], *, short: bool) -> Json:
        async def run(name: str, share: int) -> History:
            schedule = short_plan(self._seed, name) if short else plan(self._seed, name, share)
            (_fresh_logs(name) / "schedule.json").write_text(json.dumps([asdict(each) for each in schedule], indent=1))
            return await self._observe(name, partial(Run.carry_out, faults=schedule), 2 if short else 5)

        shares = [len(range(number, count, len(worlds))) for number in range(len(worlds))]
        return report(await asyncio.gather(*map(run, worlds, shares)), self._errors, short=short)

    async def defects(self, names: Sequence[str]) -> Json:
        turns = asyncio.Semaphore(_DEFECTS_AT_ONCE)

        async def run(name: str) -> History:
            defect = DEFECTS[name]
            fault = single(self._seed, "sqlite", defect.fault) if defect.fault else None
            async with turns:
                _fresh_logs(name)
                script = partial(Run.until_breach, rule=defect.rule, seconds=_DEFECT_SECONDS, fault=fault)
                return await self._observe(name, script, 3)

        return defects_report(await asyncio.gather(*map(run, names)), self._errors)

    async def _observe(self, name: str, script: Callable[[Run], Awaitable[None]], most_open: int) -> History:
        """`name` is a world's, or a defect's for a world of one node that has it."""
        history, logs, defect = History(name), _BUILD / "chaos" / name, name if name in DEFECTS else ""
        try:
            async with world(history, self._seed, self._installation, self._sentences, logs, defect) as made:
                await script(Run(made, self._seed, self._sentences, most_open))
        except Exception as error:
            traceback.print_exc()
            self._errors.append(f"{name}: the run broke off: {error!r}")
        finally:
            (logs / "history.json").write_text(json.dumps(asdict(history), indent=1))
        return history


def _fresh_logs(name: str) -> Path:
    shutil.rmtree(logs := _BUILD / "chaos" / name, ignore_errors=True)
    logs.mkdir(parents=True)
    return logs


async def _run(options: argparse.Namespace, worlds: list[str]) -> Json:
    task = asyncio.current_task()
    assert task
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    harness, began = Harness(options.seed), time.monotonic()
    if options.defects is None:
        result = await harness.faults(options.faults, worlds, short=options.short)
    else:
        result = await harness.defects(list(dict.fromkeys(options.defects or DEFECTS)))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    return result | {"seed": options.seed, "seconds": round(time.monotonic() - began), "machine": machine}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.chaos", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", choices=list(BLOCKING), help="run one world")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--faults", type=int, help=f"in all, shared between the worlds (default: {_FAULTS} in each)")
    size.add_argument("--short", action="store_true", help="six faults in each world, and no verdict on any time")
    size.add_argument(
        "--defects",
        nargs="*",
        metavar="NAME",
        help=f"seed each in a gateway, and exit with 1 unless the judge catches it (default: {', '.join(DEFECTS)})",
    )
    options = parser.parse_args()
    worlds = [options.only] if options.only else list(BLOCKING)
    options.faults = _FAULTS * len(worlds) if options.faults is None else options.faults
    if not len(worlds) <= options.faults <= 100 * len(worlds):
        parser.error("--faults: must give each world from 1 to 100. For more, run several seeds")
    if options.defects is not None and options.only:
        parser.error("--only: does not go with --defects, which run on one node")
    if unknown := set(options.defects or ()) - set(DEFECTS):
        parser.error(f"--defects: {min(unknown)} is none of {', '.join(DEFECTS)}")
    try:
        result = asyncio.run(_run(options, worlds))
    except SetupError as error:
        parser.exit(2, f"{error}\n")
    path = _BUILD / ("chaos.json" if options.defects is None else "chaos-defects.json")
    path.write_text(json.dumps(result, indent=2) + "\n")
    print(json.dumps({name: value for name, value in result.items() if name != "worlds"}, indent=2))
    print(f"Details are in {path}, logs and schedules in {_BUILD / 'chaos'}.", file=sys.stderr)
    return 0 if result["passed"] else 1


if __name__ == "__main__":
    sys.exit(main())
