"""`make surge`: writes build/surge.json, keeps the logs in build/surge/, and exits with 1 if a target is missed."""

import argparse
import asyncio
import json
import os
import platform
import signal
import sys
import time
import traceback
from collections.abc import Awaitable, Callable
from functools import partial

from benchmarks.chaos.history import Json
from benchmarks.surge import days, limits, reads
from benchmarks.surge.center import CAP_MB
from benchmarks.surge.stores import BUILD, DATABASES
from gateway.drill import asterisk_install
from gateway.errors import SetupError
from gateway.service.logs import configure_logging
from gateway.speech import models
from gateway.speech.settings import SpeechSettings

_DAYS = {"fog": days.fog, "mass-casualty": days.mass_casualty}
_PARTS = (*_DAYS, "reads", "retention", "limits")
_STORED = 2000
_FIGURES = BUILD.with_suffix(".json")
Run = Callable[[], Awaitable[Json]]


def _runs(options: argparse.Namespace) -> dict[str, Run]:
    runs: dict[str, Run] = {}
    for part in options.only:
        for database in options.database:
            for times in options.times if part in _DAYS else ():
                runs[f"{part}, {database}, {days.REQUESTS * times} requests"] = partial(_DAYS[part], database, times)
            for times in options.times if part == "reads" else ():
                runs[f"reads, {database}, {_STORED * times} stored"] = partial(reads.dialing, database, _STORED * times)
            if part == "retention":
                runs[f"retention, {database}"] = partial(reads.retention, database, _STORED * 10)
        if part == "limits":
            runs[f"limits, {options.database[0]}"] = partial(limits.measure, options.database[0], options.limit)
    return runs


async def _measure(runs: dict[str, Run]) -> Json:
    task = asyncio.current_task()
    assert task
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, task.cancel)
    figures: Json = {}
    for name, run in runs.items():
        began = time.monotonic()
        try:
            figures[name] = await run()
        except Exception as error:
            traceback.print_exc()
            while isinstance(error, ExceptionGroup):
                error = error.exceptions[0]
            figures[name] = {"misses": [f"the run broke off: {error!r}"]}
        figures[name] |= {"run_s": round(time.monotonic() - began), "load_average": round(os.getloadavg()[0], 1)}
        print(f"{name}: {json.dumps(figures[name])}", flush=True)
        _save(figures, complete=len(figures) == len(runs))
    return figures


def _misses(figures: Json) -> list[str]:
    return [f"{name}: {miss}" for name, each in figures.items() for miss in each["misses"]]


def _save(figures: Json, *, complete: bool) -> None:
    """After each run, so that stopping a long series loses only the run under way."""
    misses = _misses(figures)
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    result = {"passed": complete and not misses, "misses": misses, "cap_mb": CAP_MB, "machine": machine}
    _FIGURES.write_text(json.dumps(result | {"runs": figures}, indent=2) + "\n")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.surge", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, default=_PARTS, help="the parts to run")
    parser.add_argument("--database", nargs="+", choices=DATABASES, default=DATABASES, help="limits use the first")
    parser.add_argument("--times", nargs="+", type=int, default=[1, 10], help="the sizes, as multiples (1 and 10)")
    parser.add_argument("--limit", nargs="+", choices=limits.LIMITS, default=[*limits.LIMITS], help="the limits to try")
    options = parser.parse_args()
    if not all(1 <= each <= 20 for each in options.times):
        parser.error("--times: must be from 1 to 20")
    configure_logging(40)
    try:
        asterisk_install.ensure()
        models.fetch(SpeechSettings())
    except SetupError as error:
        parser.exit(2, f"{error}\n")
    BUILD.mkdir(parents=True, exist_ok=True)
    try:
        misses = _misses(asyncio.run(_measure(_runs(options))))
    except (asyncio.CancelledError, KeyboardInterrupt):
        parser.exit(2, "Stopped before the last run had ended.\n")
    print(*(f"Missed: {each}" for each in misses), f"Figures are in {_FIGURES}, logs and calls in {BUILD}.", sep="\n")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
