"""Measures the gateway's speed on real calls, writes build/bench.json, and exits with 1 if a target is missed."""

import argparse
import asyncio
import json
import os
import platform
import re
import resource
import sys
import time
import traceback
from collections.abc import Sequence
from pathlib import Path

from benchmarks.speed import brief, cascade, dialing, lengths, load, region, replies, report, soak
from gateway.cad.views import Json
from gateway.cli.output import first_error
from gateway.drill.engines import DESK_SPEECH
from gateway.service.logs import configure_logging
from gateway.speech import models
from gateway.speech.settings import SpeechSettings

PARTS = {
    "dialing": dialing.measure,
    "region": region.measure,
    "replies": replies.measure,
    "brief": brief.measure,
    "lengths": lengths.measure,
    "cascade": cascade.measure,
    "load": load.measure_keypad,
    "spoken": load.measure_spoken,
    "soak": soak.measure,
}
_LONGEST_PART_S = 1800


def _machine() -> Json:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return {
        "processor": processor[1] if processor else platform.machine(),
        "cores": len(os.sched_getaffinity(0)),
        "python": platform.python_version(),
        "load_average_before": round(os.getloadavg()[0], 2),
    }


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--output", type=Path, default=Path("build/bench.json"))
    options = parser.parse_args(arguments)
    configure_logging(40)
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))  # Asterisk takes a dozen for each call
    models.fetch(SpeechSettings())
    models.voice_file(DESK_SPEECH.voice)
    options.output.parent.mkdir(parents=True, exist_ok=True)

    results: Json = dict.fromkeys(each.key for each in report.TARGETS)
    results |= {"machine": _machine(), "part_seconds": {}, "errors": {}}
    for name in options.only or PARTS:
        print(f"Measuring {name}...", file=sys.stderr)
        began = time.monotonic()
        try:
            results |= asyncio.run(asyncio.wait_for(PARTS[name](), _LONGEST_PART_S))
        except Exception as error:  # the other parts are still worth having
            traceback.print_exc()
            results["errors"][name] = repr(first_error(error))
        results["part_seconds"][name] = round(time.monotonic() - began)
        results["missed"] = report.missed(results)
        options.output.write_text(json.dumps(results, indent=1) + "\n")
    print(report.table(results))
    return int(bool(results["missed"]))


if __name__ == "__main__":
    sys.exit(main())
