"""Writes `released.tar.xz` and `released.json` with the first release's own code. They never need making again.

    mkdir -p build/released && git archive f18135c | tar -x -C build/released
    PYTHONPATH=build/released .venv/bin/python -P tests/compat/make_released.py

The whole released gateway runs, on SQLite and then on PostgreSQL, but for its telephone: this script reports each
call, through the class that stores real ones, so that a recording is a second of tone and not a minute of speech.
"""

import asyncio
import contextlib
import json
import os
import re
import shutil
import subprocess
import tarfile
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
from gateway.service.calls.clerk import Clerk
from gateway.service.kit import load_kit
from gateway.service.watch.messenger import Messenger
from gateway.service.watch.sentry import Sentry
from gateway.telephony.tape import Entry

from benchmarks.postgres import PrivatePostgres, programs
from gateway.config.grammars import _lists, load_grammar
from gateway.config.settings import load_secrets, load_settings
from gateway.dialog.understanding.patterns import PatternError
from gateway.dispatch.cascade import events
from gateway.dispatch.cascade.commands import Dial
from gateway.drill.scenario import FOLDER
from gateway.files import read_toml, shipped
from gateway.service.calls.switchboard import Switchboard
from gateway.service.running import running
from gateway.speech.sounds import Passage
from gateway.telephony.recording import THEM, US, Recording
from tests.compat import interfaces
from tests.compat.released_site import (
    ACCOUNT_SID,
    ARCHIVE,
    CAD_PORT,
    HERE,
    HTTP_PORT,
    PASSWORD,
    TWILIO_PORT,
    Site,
    unpack,
    until,
)
from tests.compat.tour import tour

EDITS = {
    'desk = "PJSIP/desk"': 'desk = "530-555-0199"',
    'policy = "ssv-862"': 'policy = "policies/ssv-862.toml"\nprompts = "prompts"\ngrammars = "grammars"',
    "[http]": f'[http]\npublic_url = "http://127.0.0.1:{HTTP_PORT}"',
    "[cad]": f'[cad]\nwebhook_url = "http://127.0.0.1:{CAD_PORT}/webhooks"',
    "[operations]": "[operations]\ndrain_seconds = 0",
}
TABLES = f"""
[sms]
account_sid = "{ACCOUNT_SID}"
number = "530-555-0100"
api_url = "http://127.0.0.1:{TWILIO_PORT}"

[speech]
model = "openai/whisper-base"

[timing]
outage_seconds = 1800
answer_minutes = 30

[[feed]]
name = "pages"
mapping = "mappings/cad-page.toml"

[[feed]]
name = "exports"
mapping = "mappings/new-world.toml"

[[outcome]]
name = "notes"
template = "prompts/outcome.txt"
folder = "outcomes"
"""


def replace_in(file, edits):
    text = file.read_text()
    for old, new in edits.items():
        assert old in text, old
        text = text.replace(old, new, 1)
    file.write_text(text)


async def write_site(folder):
    """What `init` writes, filled in, with the center's own copy of each shipped file."""
    folder.mkdir()
    await Site(folder, None, {}, time.time()).rotorcall("init", ".", "--trunk", "127.0.0.1:5070")
    replace_in(config := folder / "rotorcall.toml", EDITS)
    config.write_text(config.read_text() + TABLES)
    with (folder / "rotorcall.env").open("a") as file:
        file.write("ROTORCALL_TWILIO_AUTH_TOKEN=a-token-for-the-tests\n")
    for name in ("prompts", "policies", "mappings"):
        shutil.copytree(shipped(name), folder / name)
    shutil.copytree(FOLDER, folder / "scenarios")
    replace_in(
        folder / "prompts/calls.toml", {"This is an automated, recorded": "Attention. This is an automated, recorded"}
    )
    replace_in(folder / "prompts/texts.toml", {"is ASSIGNED": "is ASSIGNED by the county"})
    (folder / "grammars").mkdir()
    (folder / "outcomes").mkdir()
    for file in shipped("grammars").glob("*.toml"):
        if file.stem not in ("words", "terms"):
            (folder / "grammars" / file.name).write_text("".join(as_additions(file)))
    (folder / "grammars/ours.toml").write_text('[accept]\nadd = ["skids up"]\nremove = ["sign us up"]\n')


def as_additions(file):
    """A shipped grammar in a center's form, without the few phrases that the release does not let a center add."""
    grammar = load_grammar()
    for name, _, phrases in _lists(file, read_toml(file)):
        allowed = []
        for phrase in phrases:
            with contextlib.suppress(PatternError):
                grammar.check(name, phrase)
                allowed.append(phrase)
        yield f"[{name}]\nadd = {json.dumps(allowed, indent=4)}\n\n"


class Telephone:
    """Reports calls as the switchboard would."""

    def __init__(self, gateway):
        self.dispatcher, self.recordings, self.dials = gateway.dispatcher, gateway.settings.storage.recordings, []
        self.dispatcher.listeners.append(lambda made: self.dials.extend(c for c in made if isinstance(c, Dial)))

    async def call(self, request_id, said, kind=None, *, ends=True, **fields):
        dial = await until(lambda: next((each for each in self.dials if each.brief.request_id == request_id), None))
        self.dials.remove(dial)
        clerk, now = Clerk(self.dispatcher, dial.call_id, []), time.time()
        await clerk.begin_dialing()
        storing = asyncio.create_task(clerk.run())
        recording = Recording(self.recordings / clerk.recording, now)
        for channel, period in ((US, 20), (THEM, 16)):
            recording.place(channel, np.tile((np.sin(np.arange(period) * 2 * np.pi / period) * 9000), 200), now)
        await asyncio.wrap_future(recording.flush(now + 1, last=True))
        clerk.answered(now)
        clerk.write(Entry(now, 0.1, "gateway", "speech", "Press any key, or say ready.", ()))
        clerk.write(Entry(now, 0.6, "provider", "speech", said, (0,)))
        on_call = {"at": 0, "request_id": request_id, "call_id": dial.call_id}
        if kind is events.Accepted:
            fields |= {"told": [each.id for each in dial.brief.turndowns], "revision": dial.brief.revision}
        if kind:
            clerk.report(kind(aircraft=dial.brief.aircraft.name, **on_call, **fields))
        if kind is events.Accepted:
            details = await until(lambda: self.dispatcher.board.missions[request_id].pending())
            clerk.report(events.Acknowledged(aircraft=details[0].aircraft, notice_ids=[details[0].id], **on_call))
        if ends:
            clerk.report(events.CallEnded(**on_call))
        clerk.finish(stays_open=not ends)
        await storing


async def work(site, world, gateway):
    """Three requests: one flown, one assigned and not yet told of a change, and one with a provider on the line."""
    phone, facts = Telephone(gateway), {}

    async def post(incident, nature, coordinates, place):
        body = {"incident": incident, "agency": "Pine Ridge Fire", "nature": nature, "patients": 1}
        body |= {"location": {"coordinates": coordinates, "description": place}, "patient_weight": "180 lb"}
        facts["posted"] = body | {"ground_contact": "Engine 42", "hazards": "none seen"}
        reply = await world.http.post("/v1/requests", json=facts["posted"], headers={"Idempotency-Key": incident})
        return reply.raise_for_status().json()["id"]

    for name, status in (
        ("Sparrow 6", {"available": False, "note": "inspection"}),
        ("Raven 4", {"available": True, "position": "39.32, -120.14", "note": "fueled"}),
    ):
        (await world.http.put(f"/v1/aircraft/{name}/status", json=status)).raise_for_status()
    completed = await post("26-004801", "tractor rollover", "38.95, -121.60", "Peña Rd")
    await phone.call(completed, "Negative, no crew.", events.Declined, reason="crew")
    await phone.call(completed, "We will take it.", events.Accepted, eta_minutes=16)
    await world.act(completed, "progress", aircraft="Eagle 2", stage="en_route")
    await world.act(completed, "complete")

    async def transcribed():
        return all(each["full_transcript"] for each in (await world.request(completed))["attempts"])

    await until(transcribed)
    await asyncio.sleep(3)  # for the seals
    async with world.signed_in("supervisor1") as browser:
        export = (await browser.post(f"/requests/{completed}/evidence")).raise_for_status()
    (site.folder / "evidence.zip").write_bytes(export.content)

    assigned = await post("26-004809", "skier into a tree", "39.30, -120.30", "Summit lodge")
    await phone.call(assigned, "Affirmative.", events.Accepted, eta_minutes=25)
    await asyncio.sleep(3)
    # So that the last call's second transcript is left for the next start to make.
    gateway.hearing.healthy = False
    await world.act(assigned, "amend", changes={"landing_zone": "lower parking lot"})

    calling = await post("26-004817", "motorcycle crash", "39 13.14N 121 03.66W", "Hwy 20 at Jones Rd")
    await world.act(calling, "amend", changes={"hazards": "power lines"})
    await asyncio.sleep(2)
    world.cad.down = True
    await phone.call(calling, "Negative, fog at base.", events.Declined, reason="weather", weather_at="base")
    await phone.call(calling, "Summit Medical dispatch.", ends=False)
    await phone.call(assigned, "Mountain Star dispatch.", ends=False)
    await asyncio.sleep(3)

    facts["text"] = world.twilio.delivered_to("+15305550152")[-1]
    facts["code"] = world.twilio.code_for("+15305550152")
    for name, id in (("completed", completed), ("assigned", assigned), ("calling", calling)):
        facts[name] = await world.request(id)
        facts[f"{name}_trail"] = await world.get(f"/v1/requests/{id}/trail")
    facts["aircraft"], facts["undelivered"] = await world.get("/v1/aircraft"), await world.get("/v1/deliveries")
    facts["url"] = str(world.http.base_url)
    assert facts["undelivered"] and facts["calling"]["asking"]["stage"] == "on_call"
    assert [each["status"] for each in facts["assigned"]["notices"]] == ["acknowledged", "pending"]
    assert (facts["calling"]["asking"]["aircraft"], facts["assigned"]["assignments"][0]["aircraft"]) == (
        "Eagle 2",
        "Raven 4",
    )
    return facts


async def write_data(files, target, url):
    """What a `kill -9` would leave."""
    site = Site(shutil.copytree(files, target.with_suffix(".work")), url, {}, time.time(), 0)
    for role in ("admin", "supervisor"):
        await site.rotorcall("users", "add", f"{role}1", "--role", role, typed=f"{PASSWORD}\n")
    keys = {name: await site.rotorcall("keys", "add", name, "--scope", "read") for name in ("wallboard", "former")}
    await site.rotorcall("keys", "revoke", "former")
    os.environ["ROTORCALL_DATABASE_URL"] = url or ""
    hearing, voice = mock.MagicMock(), mock.MagicMock(**{"next_unstocked.return_value": None})
    hearing.transcribe = mock.AsyncMock(return_value=[Passage("Dispatch.", 0.1, 0.5, ())])
    async with site.surrounded() as world:
        settings = load_settings(config := site.folder / "rotorcall.toml")
        async with running(settings, load_secrets(config, settings), load_kit(settings), hearing, voice) as gateway:
            facts = await work(site, world, gateway)
            facts["keys"] = {name: max(printed.split(), key=len) for name, printed in keys.items()}
            await site.rotorcall("backup", "backups")
            facts["verified"] = json.loads(await site.rotorcall("verify", "--json"))
            facts["killed_at"] = time.time()
            for name in ("data", "backups"):
                shutil.copytree(site.folder / name, target / name)
            shutil.copy(site.folder / "evidence.zip", target)
            (target / "facts.json").write_text(json.dumps(facts))
            if url:
                dump = subprocess.check_output([programs() / "pg_dump", "--no-owner", "--inserts", url], text=True)
                (target / "dump.sql").write_text(re.sub(r"(?m)^(\\\w*restrict |SET transaction_timeout).*", "", dump))


def anonymous(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


async def write_archive(scratch, postgres):
    await write_site(scratch / "site")
    with contextlib.ExitStack() as no_telephone:
        no_telephone.enter_context(mock.patch.object(Switchboard, "carry_out"))
        for watcher in (Messenger, Sentry):
            no_telephone.enter_context(mock.patch.object(watcher, "run", lambda _: asyncio.Event().wait()))
        await write_data(scratch / "site", scratch / "sqlite", None)
        await write_data(scratch / "site", scratch / "postgresql", postgres.new_database())
    with tarfile.open(ARCHIVE, "w:xz") as archive:
        for name in ("site", "sqlite", "postgresql"):
            archive.add(scratch / name, name, filter=anonymous)


def bare(value, named=False):
    """Without the schemas' prose and defaults, one of which is a path on this machine."""
    if isinstance(value, dict):
        kept = [key for key in value if named or key not in ("title", "description", "summary", "default")]
        return {key: bare(value[key], not named and key in ("properties", "responses")) for key in kept}
    return [bare(each) for each in value] if isinstance(value, list) else value


async def write_interfaces(scratch):
    site = unpack(scratch)
    async with site.serving() as world:
        found = await tour(world, site.facts)
    # Lists get a line for each entry, and a schema one line in all.
    parts = [
        f"{json.dumps(name)}: {json.dumps(part, indent=0 if isinstance(part, list) else None)}"
        for name, part in bare(interfaces.declared() | found).items()
    ]
    (HERE / "released.json").write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(PrivatePostgres(durable=False)) as server:
        server.start()
        asyncio.run(write_archive(Path(folder), server))
        asyncio.run(write_interfaces(Path(folder) / "tour"))
