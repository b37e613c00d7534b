"""`make carrier-lab`: writes build/carrier.json, keeps the logs in build/carrier/, and exits with 1 on a miss."""

import argparse
import asyncio
import contextlib
import json
import logging
import shutil
import signal
import sys
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from benchmarks.carrier.center import Engines
from benchmarks.carrier.hosts import Host
from benchmarks.carrier.network import Link, Site, missing_programs
from benchmarks.carrier.trial import MOST_REQUESTS, Findings, trial
from gateway.cad.views import Json
from gateway.config.asterisk import TrunkKind
from gateway.config.grammars import load_grammar
from gateway.drill import asterisk_install
from gateway.errors import SetupError
from gateway.service.logs import configure_logging
from gateway.speech import models
from gateway.speech.hearing import Hearing
from gateway.speech.settings import SpeechSettings
from gateway.speech.voice import Voice

_BUILD = Path("build")
_SITES = (
    Site(1, TrunkKind.IP),
    Site(2, TrunkKind.REGISTERING, tls=True),
    Site(3, TrunkKind.PBX),
    Site(4, TrunkKind.REGISTERING),
)
_LINKS = (Link(0, 5, 1), Link(1, 40, 15), Link(2, 80, 30), Link(3, 120, 40), Link(5, 150, 50))
_WEATHER_CHECK_S = 150
"""Longer than the lab's NAT remembers a stream, and than rtpengine waits for one."""
_LEAST_RIGHT = 0.99


async def _measure(
    engines: Engines, host: Host, sites: Sequence[Site], links: Sequence[Link], requests: int
) -> list[Findings]:
    async def run(site: Site, link: Link) -> Findings:
        (folder := _BUILD.resolve() / "carrier" / f"{site}-{link.loss_percent}").mkdir(parents=True)
        check_s = 0 if link.loss_percent else _WEATHER_CHECK_S
        findings = await trial(engines, host, site, link, folder, requests=requests, checks_weather_s=check_s)
        print(f"{site}, {link}: {findings.broken_promises + findings.failures or 'as it should be'}", file=sys.stderr)
        return findings

    shutil.rmtree(_BUILD / "carrier", ignore_errors=True)
    return [each for link in links for each in await asyncio.gather(*(run(site, link) for site in sites))]


def _report(trials: Sequence[Findings]) -> Json:
    def share(answers: Sequence[bool]) -> Json:
        return {"right": sum(answers), "of": len(answers)}

    by_keying: dict[str, list[bool]] = defaultdict(list)
    for each in trials:
        for keying, answers in each.answers.items():
            by_keying[keying] += answers
    keyed = [answer for answers in by_keying.values() for answer in answers]
    broken = [f"{each.trunk}, {each.link}: {text}" for each in trials for text in each.broken_promises]
    failures = [f"{each.trunk}, {each.link}: {text}" for each in trials for text in each.failures]
    return {
        "passed": not broken and not failures and sum(keyed) >= _LEAST_RIGHT * len(keyed) > 0,
        "calls": sum(each.calls for each in trials),
        "broken_promises": broken,
        "failures": failures,
        "keyed_answers": share(keyed),
        "by_keying": {keying: share(answers) for keying, answers in by_keying.items()},
        "trials": [asdict(each) | {"answers": {k: share(v) for k, v in each.answers.items()}} for each in trials],
    }


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.carrier", description=__doc__)
    trunks, losses = [str(each) for each in _SITES], [each.loss_percent for each in _LINKS]
    parser.add_argument("--trunks", nargs="+", choices=trunks, default=trunks)
    parser.add_argument("--loss", nargs="+", type=int, choices=losses, default=losses, help="the links, in percent")
    parser.add_argument(
        "--requests",
        type=int,
        choices=range(1, MOST_REQUESTS + 1),
        default=MOST_REQUESTS,
        help="at once on each trunk and link, with two calls each",
    )
    options = parser.parse_args()
    sites = [each for each in _SITES if str(each) in options.trunks]
    links = [each for each in _LINKS if each.loss_percent in options.loss]
    configure_logging(logging.ERROR)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # every server and namespace ends with this process
    try:
        if missing := missing_programs():
            raise SetupError(f"the lab needs {', '.join(missing)}. On Debian: sudo make test-packages")
        with contextlib.closing(Host()) as host:
            installation, speech = asterisk_install.ensure(), SpeechSettings()
            models.fetch(speech)
            with host.entered(), contextlib.closing(Hearing(speech, load_grammar().phrases)) as hearing:
                engines = Engines(installation, hearing, Voice(speech.voice, speech.rate))
                result = _report(asyncio.run(_measure(engines, host, sites, links, options.requests)))
    except SetupError as error:
        print(error, file=sys.stderr)
        return 2
    (path := _BUILD / "carrier.json").write_text(json.dumps(result, indent=2) + "\n")
    print(json.dumps({name: value for name, value in result.items() if name != "trials"}, indent=2))
    print(f"Details are in {path}, logs and recordings in {_BUILD / 'carrier'}.", file=sys.stderr)
    return 0 if result["passed"] else 1


if __name__ == "__main__":
    sys.exit(main())
