"""Reloading, refusals, limits, and generated requests against the whole API."""

import asyncio
import json
import os
import re
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.service.reloading import Reloader
from gateway.web import context, rate
from tests.dialog.phones import REQUEST
from tests.intake.conftest import KEY
from tests.intake.samples import PAGE, export

BY = {"by": "coordinator 1"}


async def test_a_reload_disturbs_no_call_and_a_bad_file_leaves_the_old_one_in_force(start, tmp_path):
    async with start() as site:
        await site.api.post("/v1/requests", json=REQUEST)
        before, roster = site.missions[0], tmp_path / "roster.csv"
        roster.write_text("aircraft,provider,phone\nHeron 9,Lakeside Air,530-555-0109\nOwl 8,Night Air,911\n")
        refused = await site.api.post("/v1/reload", json=BY)
        await Reloader(site.settings, site.dispatcher).on_signal()
        assert (refused.status_code, "row 3" in refused.json()["detail"], "still in force" in site.alerts[0]) == (
            422,
            True,
            True,
        )
        assert len((await site.api.get("/v1/aircraft")).json()) == 3

        roster.write_text("aircraft,provider,phone\nHeron 9,Lakeside Air,530-555-0109\n")
        assert (await site.api.post("/v1/reload", json=BY)).json()["aircraft"] == ["Heron 9"]
        assert (site.missions[0].ask, site.missions[0].calls) == (before.ask, before.calls)
        await site.act("answer", aircraft="Falcon 1", outcome="declined", reason="crew")
        assert site.dialed[-1].line.number == "+15305550109"


async def test_a_refused_live_request_alerts_the_coordinator_but_a_flood_cannot_bury_the_board(start):
    async with start() as site:
        for number in range(30):
            lost_sign = {"incident": f"26-{number}", "location": {"coordinates": "39.219, 121.061"}}
            assert (await site.api.post("/v1/requests", json=REQUEST | lost_sign)).status_code == 422
        assert ("Incident 26-0:" in site.alerts[0], "did you mean" in site.alerts[0], len(site.alerts)) == (
            True,
            True,
            11,
        )
        assert "injury" not in " ".join(site.alerts)


def test_an_allowance_runs_out_and_refills():
    allowance = rate.Allowance()
    assert [allowance.spend(0) for _ in range(rate.BURST + 1)] == [True] * rate.BURST + [False]
    assert sum(allowance.spend(1) for _ in range(rate.BURST)) == rate.PER_SECOND


async def test_a_key_over_its_rate_gets_429(start, monkeypatch):
    monkeypatch.setattr(context, "Allowance", lambda **_: rate.Allowance(left=2, per_second=0))
    async with start() as site:
        replies = [await site.api.get("/v1/alerts") for _ in range(3)]
        assert ([each.status_code for each in replies], replies[2].headers["retry-after"]) == ([200, 200, 429], "1")


def laughs():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    return f'<!DOCTYPE a [<!ENTITY e0 "ha">{entities}]><a><CallNumber>&e12;</CallNumber></a>'


HUGE = {
    "a huge body": (lambda: " " * 50_000_000, None, "over the limit"),
    "a long field": (lambda: json.dumps(REQUEST | {"nature": "x" * 1_000_000}), None, "nature: .*4000"),
    "nested JSON": (lambda: '{"a":' * 200_000, None, "nested too deeply"),
    "nested XML": (lambda: "<a>" * 100_000 + "</a>" * 100_000, "new-world", "nested deeper"),
    "entities": (laughs, "new-world", "entities"),
    "a long page": (lambda: PAGE + "x" * 100_000, "cad-page", "over the limit"),
    "a page of labels": (lambda: "Type: Inc # " * 5000, "cad-page", "is required"),
    "a long address": (lambda: export(address="x " * 500_000), "new-world", "description: .*4000"),
}


def plan_under_a_cap(tmp_path, content, *options):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (600 * 2**20,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    (tmp_path / "message").write_text(content)
    command = [sys.executable, "-m", "gateway", "plan", tmp_path / "message", "--policy", "ssv-862", "--json", *options]
    return subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)


@pytest.mark.parametrize("name", HUGE)
def test_beyond_a_limit_the_refusal_is_clear_under_a_memory_cap(tmp_path, name):
    content, mapping, cause = HUGE[name]
    done = plan_under_a_cap(tmp_path, content(), *(("--mapping", mapping) if mapping else ()))
    assert (done.returncode, done.stdout, len(done.stderr) < 500) == (2, "", True), done.stderr[-500:]
    assert re.search(cause, done.stderr)


def test_a_roster_beyond_its_limit_is_refused_under_a_memory_cap(tmp_path):
    (roster := tmp_path / "roster.csv").write_text(
        "aircraft,provider,phone\n" + "".join(f"A{n},P,manual\n" for n in range(90_000))
    )
    done = plan_under_a_cap(tmp_path, json.dumps(REQUEST), "--roster", roster)
    assert (done.returncode, "at most 5000 aircraft" in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(
    ("message", "action", "called"), [(export(), "request", "Falcon 1"), (export(unit="Medic"), "ignored", None)]
)
def test_plan_tries_a_mapping_on_a_sample(tmp_path, message, action, called):
    plan = json.loads(plan_under_a_cap(tmp_path, message, "--mapping", "new-world").stdout)
    assert (plan["action"], next((each["aircraft"] for each in plan["order"]), None)) == (action, called)


async def test_schemathesis_finds_no_server_error(start, tmp_path):
    async with start('[[feed]]\nname = "cad"\nmapping = "cad-page"\n') as site:
        request_id = (await site.api.post("/v1/requests", json=REQUEST)).json()["id"]
        known = f'[parameters]\nrequest_id = "{request_id}"\n'
        for path, name in (("/v1/feeds/{name}", "cad"), ("/v1/aircraft/{name}/status", "Eagle 2")):
            known += f'[[operations]]\ninclude-path = "{path}"\nparameters = {{ name = "{name}" }}\n'
        (tmp_path / "schemathesis.toml").write_text(known)
        run = await asyncio.create_subprocess_exec(
            *(Path(sys.executable).with_name("schemathesis"), "run", f"{site.api.base_url}/v1/openapi.json"),
            *("--header", f"Authorization: Bearer {KEY}", "--checks", "not_a_server_error", "--seed", "1"),
            *("--phases", "fuzzing", "--max-examples", os.environ.get("API_EXAMPLES", "25"), "--no-color"),
            *("--suppress-health-check", "all"),
            cwd=tmp_path,
            stdout=subprocess.PIPE,
        )
        report = (await run.communicate())[0].decode()
        assert run.returncode == 0, report
        assert int(re.search(r"Tested: (\d+)", report)[1]) >= 25, report
