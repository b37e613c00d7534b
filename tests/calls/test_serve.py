"""`rotorcall serve` and `doctor` as processes, from the files that `init` writes."""

import asyncio
import json
import os
import shutil
import signal
import sys

import httpx

from gateway.drill.environment import environment
from gateway.drill.scenario import FOLDER, load_scenario
from gateway.telephony.recording import read_channels
from tests.calls.lab import ACCEPT, GATE, assigned, eventually, on_real_calls, outcomes, said


async def rotorcall(*arguments, **options):
    return await asyncio.create_subprocess_exec(sys.executable, "-m", "gateway", *map(str, arguments), **options)


async def until_ready(http):
    while True:
        try:
            if (await http.get("/readyz")).is_success:
                return
        except httpx.TransportError:
            pass
        await asyncio.sleep(0.3)


@on_real_calls
async def test_a_request_survives_kill_9_in_mid_call_and_the_provider_is_called_back(lab):
    nobody_at_the_desk = [("coordinator", ["ring 600"])] * 9
    calls = [("Falcon 1", GATE), ("Falcon 1", [*GATE, *ACCEPT]), *nobody_at_the_desk]
    scenario, rules = load_scenario(lab.scenario(*calls))
    site, quiet = lab.folder / "site", {"stdout": asyncio.subprocess.PIPE}
    await (await rotorcall("init", site, "--trunk", "127.0.0.1", **quiet)).communicate()
    async with environment(scenario, rules.roster, lab.engines, site / "data") as world:
        config = site / "rotorcall.toml"
        text = config.read_text().replace("8600", str(world.settings.http.port))
        text = text.replace("http://127.0.0.1:8088", world.asterisk.ari_url).replace("PJSIP/desk", "530-555-0199")
        text = text.replace("[cad]", f'[cad]\nwebhook_url = "{world.cad.url}"')
        config.write_text(text + '[speech]\nmodel = "openai/whisper-base"\n')
        shutil.copy(FOLDER / "roster.csv", site)
        secrets = {"ROTORCALL_ARI_PASSWORD": world.asterisk.ari_password, "ROTORCALL_WEBHOOK_SECRET": world.cad.secret}
        variables = os.environ | secrets

        doctor = await rotorcall("doctor", "--config", config, "--json", env=variables, **quiet)
        findings = {each["check"]: each["result"] for each in json.loads((await doctor.communicate())[0])}
        assert (doctor.returncode, findings["asterisk"], findings["trunk"], findings["speech"]) == (0, "ok", "ok", "ok")
        assert "dialplan" not in findings

        key = (site / "rotorcall.env").read_text().split()[0].partition("=")[2]
        headers = {"Authorization": f"Bearer {key}", "Idempotency-Key": "once"}
        async with httpx.AsyncClient(base_url=world.settings.http.base_url, headers=headers, timeout=30) as http:
            with (lab.folder / "serve.log").open("w") as log:
                gateway = await rotorcall("serve", "--config", config, env=variables, stderr=log)
                try:
                    await until_ready(http)
                    world.cad.down = True
                    body = scenario.request | {"clinical": "open femur fracture"}
                    first = (await http.post("/v1/requests", json=body)).json()
                    await eventually(lambda: world.desks.records and not world.desks.records[0].unfinished)
                    await asyncio.sleep(5)
                    gateway.kill()
                    await gateway.wait()

                    world.cad.down = False
                    gateway = await rotorcall("serve", "--config", config, env=variables, stderr=log)
                    await until_ready(http)
                    assert (await http.post("/v1/requests", json=body)).json()["id"] == first["id"]
                    await eventually(lambda: [each["type"] for each in world.cad.received].count("attempt.ended") == 2)
                    request = (await http.get(f"/v1/requests/{first['id']}")).json()
                    metrics = (await http.get("/metrics")).text.splitlines()
                    assert {"rotorcall_lead 1.0", 'rotorcall_attempts_total{outcome="accepted"} 1.0'} <= set(metrics)
                    assert (await http.get("/metrics", headers={"Authorization": ""})).status_code == 401
                    (cut := lab.folder / "cut.wav").write_bytes(
                        (await http.get(request["attempts"][0]["recording_url"])).content
                    )
                    (site / "roster.csv").write_text("aircraft,provider,phone\nHeron 9,Lakeside Air,530-555-0109\n")
                    gateway.send_signal(signal.SIGHUP)
                    while (await http.get("/v1/aircraft")).json()[0]["aircraft"] != "Heron 9":
                        await asyncio.sleep(0.1)
                    gateway.terminate()
                    assert await gateway.wait() == 0
                finally:
                    if gateway.returncode is None:
                        gateway.kill()
        assert await world.ari.bridge_ids() == []

    assert outcomes(request) == [("Falcon 1", "failed"), ("Falcon 1", "accepted")]
    assert assigned(request) == [("Falcon 1", 18)]
    assert "our last call was cut off" in said(request["attempts"][1])
    assert world.cad.received[0]["type"] == "request.received"
    assert "automated" in await lab.recognize(read_channels(cut)[0])
    log = (lab.folder / "serve.log").read_text()
    assert all(json.loads(line)["event"] for line in log.splitlines())
    assert not any(secret in log for secret in (key, *secrets.values(), "femur", "motorcycle"))
