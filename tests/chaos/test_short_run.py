"""The short chaos run: real processes and real calls, on SQLite and on two nodes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.postgres import programs


def test_the_promises_hold_under_a_dozen_faults(tmp_path):
    if not programs():
        pytest.skip("PostgreSQL is not installed. On Debian: apt-get install postgresql")
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-m", "benchmarks.chaos", "--short"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, f"{run.stdout}\n{run.stderr[-4000:]}\nThe logs are in {tmp_path / 'build'}"
    result = json.loads((tmp_path / "build" / "chaos.json").read_text())
    assert (result["faults"], list(result["promises_held"].values())) == (12, [True] * 7)
    assert result["takeover_max_s"] is not None
    assert all(each["requests_completed"] and each["calls_to_providers"] for each in result["worlds"].values())
