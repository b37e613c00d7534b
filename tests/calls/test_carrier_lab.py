"""The carrier lab's short pass: the three trunk examples, through Kamailio and rtpengine on a poor link."""

import asyncio
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.carrier.dispatchers import Dispatcher
from benchmarks.carrier.network import missing_programs
from benchmarks.carrier.trial import Findings, Flight
from tests.calls.lab import on_real_calls

TRUNKS = ["ip", "registering-tls", "pbx"]
ABLE = os.geteuid() == 0 and not missing_programs()


@pytest.mark.skipif(not ABLE, reason="The carrier lab needs root, and its programs. On Debian: sudo make test-packages")
@on_real_calls
async def test_each_trunk_example_carries_a_request_and_a_call_back(lab):
    if not ABLE:  # it is started before it is skipped
        return
    command = [sys.executable, "-m", "benchmarks.carrier", "--trunks", *TRUNKS, "--loss", "1", "--requests", "1"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    run = await asyncio.to_thread(subprocess.run, command, cwd=lab.folder, env=environment, capture_output=True)
    report = lab.folder / "build" / "carrier.json"
    assert report.exists(), run.stderr.decode()[-4000:]
    result = json.loads(report.read_text())
    assert (result["broken_promises"], result["failures"]) == ([], [])
    assert [(each["trunk"], each["calls"] >= 2) for each in result["trials"]] == [(each, True) for each in TRUNKS]


@pytest.mark.parametrize(
    ("eta", "reason", "confirmed", "heard", "broken"),
    [
        (22, "weather", True, True, []),
        (2, "weather", True, True, ["nobody confirmed"]),
        (22, "weather", False, True, ["nobody confirmed"]),
        (22, "crew", True, True, ["only Falcon 1 declined, for weather"]),
        (22, "weather", True, False, ["had not heard of the turndown"]),
    ],
)
def test_the_lab_notices_a_broken_promise(eta, reason, confirmed, heard, broken):
    flight, findings = Flight(0, 22, 0), Findings("ip", "clean")
    flight.accepting = Dispatcher(22, confirmed=confirmed, heard_turndown=heard)
    attempts = [{"aircraft": "Falcon 1", "outcome": "declined", "reason": reason}]
    flight.judge({"assignments": [{"aircraft": "Eagle 1", "eta_minutes": eta}], "attempts": attempts}, findings)
    assert all(each.endswith(end) for each, end in zip(findings.broken_promises, broken, strict=True))
