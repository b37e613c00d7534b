"""The site that the first release left in mid-mission carries on over real calls, on its own Asterisk files."""

import asyncio
import contextlib
import json
import socket
import tempfile
from pathlib import Path

from gateway.config.asterisk import render
from gateway.config.rosters import load_roster
from gateway.drill.asterisk import TEMPLATES, AsteriskProcess, free_ports
from gateway.drill.desks import Desks
from gateway.drill.scenario import load_scenario
from gateway.telephony.ari import Ari
from tests.calls.lab import ACCEPT, GATE, assigned, on_real_calls, said
from tests.compat.released_site import ARI_PORT, unpack, until, with_ports


@contextlib.asynccontextmanager
async def asterisk_of(site, scenario, engines):
    """Its released files on free loopback ports, with a drill's desks at the far end of the trunk."""
    [ari_port], (sip_port, carrier_port) = free_ports(1), free_ports(2, socket.SOCK_DGRAM)
    ports = {ARI_PORT: ari_port, 5060: sip_port, 5070: carrier_port}
    files = {
        each.name: with_ports(each.read_text().replace("0.0.0.0:5060", "127.0.0.1:5060"), ports)
        for each in (site.folder / "asterisk").iterdir()
    }
    url, password = f"http://127.0.0.1:{ari_port}", site.secrets["ROTORCALL_ARI_PASSWORD"]
    drill = {"sip_port": sip_port, "carrier_port": carrier_port, "dtmf_mode": "rfc4733", "softphone_password": password}
    async with contextlib.AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="rotorcall-")))
        for template in TEMPLATES.iterdir():
            addition = render(template, folder=folder, installation=engines.asterisk, **drill)
            files[template.name] = files.get(template.name, "") + addition
        process = AsteriskProcess(engines.asterisk, folder, files, url, password)
        stack.push_async_callback(process.kill)
        await process.start()
        ari = await stack.enter_async_context(contextlib.aclosing(Ari(url, "rotorcall", password, "desks")))
        tasks = await stack.enter_async_context(asyncio.TaskGroup())
        desks = Desks(ari, scenario, load_roster(site.folder / "roster.csv"), engines.desks, None, tasks)
        listener = tasks.create_task(ari.listen(desks.arrived))
        await ari.connected.wait()
        yield ari_port
        listener.cancel()
        desks.stop()


@on_real_calls
async def test_both_providers_are_called_back_in_the_centers_own_words(lab):
    site = await asyncio.to_thread(unpack, lab.folder)
    calling, flying = site.facts["calling"]["id"], site.facts["assigned"]["id"]
    calls = [("Eagle 2", [*GATE, *ACCEPT]), ("Raven 4", [*GATE, "expect to acknowledge", "press 1"])]
    scenario, _ = load_scenario(lab.scenario(*calls, top='roster = "site/roster.csv"\n'))
    async with asterisk_of(site, scenario, lab.engines) as port, site.serving(port) as running:

        async def both_are_told():
            request, other = await running.request(calling), await running.request(flying)
            acknowledged = {each["status"] for each in other["notices"]} == {"acknowledged"}
            return acknowledged and request["state"] == "assigned" and (request, other)

        request, other = await until(both_are_told, seconds=500)
        for id in (calling, flying):
            assert (await running.act(id, "complete"))["state"] == "completed"
        findings = json.loads(await site.rotorcall("doctor", "--json"))

    results = {each["check"]: each["result"] for each in findings}
    assert (results["asterisk"], results["dialplan"]) == ("ok", "warning")
    assert assigned(request) == [("Eagle 2", 18)]
    offer = said(request["attempts"][-1])
    for words in ("attention. this is an automated", "our last call was cut off", "foothill air", "power lines"):
        assert words in offer
    assert "lower parking lot" in said(other["calls"][-1])
    await site.rotorcall("verify", "--anchor", site.facts["verified"]["head"])
