"""Today's gateway carries on with a site that the first release left in mid-mission, on both databases."""

import asyncio
import io
import json
import zipfile

import httpx
import pytest

from tests.compat.interfaces import differences
from tests.compat.released_site import form_fields, unpack, until

EAGLE = "+15305550152"
MISSIONS = ("completed", "assigned", "calling")


@pytest.fixture(params=["sqlite", "postgresql"])
def empty_url(request):
    return request.getfixturevalue("new_database")("TEMPLATE template0") if request.param == "postgresql" else None


async def verify(site, *arguments):
    found = json.loads(await site.rotorcall("verify", "--json", *arguments))
    assert found["faults"] == []
    return found


async def assert_the_past_is_kept(running, facts):
    flown = await running.request(facts["completed"]["id"])
    as_released = json.dumps(flown).replace(str(running.http.base_url), facts["url"])
    assert differences(facts["completed"], json.loads(as_released)) == []
    for name in MISSIONS:
        trail = facts[f"{name}_trail"]
        assert differences(trail, (await running.get(f"/v1/requests/{facts[name]['id']}/trail"))[: len(trail)]) == []
    return flown


async def test_both_missions_are_completed_and_the_old_trail_verifies(tmp_path, empty_url):
    site = unpack(tmp_path, empty_url)
    facts, sealed = site.facts, zipfile.ZipFile(site.folder / "evidence.zip")
    calling, assigned = facts["calling"]["id"], facts["assigned"]["id"]
    link = httpx.URL(facts["text"].split()[-1]).path
    async with site.serving() as running:
        http = running.http
        for attempt in (await assert_the_past_is_kept(running, facts))["attempts"]:
            assert (await http.get(attempt["recording_url"])).content == sealed.read(f"calls/{attempt['call_id']}.wav")
        assert differences(facts["aircraft"], await running.get("/v1/aircraft")) == []
        for name, status in (("wallboard", 200), ("former", 401)):
            key = {"Authorization": f"Bearer {facts['keys'][name]}"}
            assert (await http.get("/v1/aircraft", headers=key)).status_code == status
        retry = await http.post("/v1/requests", json=facts["posted"], headers={"Idempotency-Key": "26-004817"})
        assert retry.json()["id"] == calling
        owed = {each["sequence"] for each in facts["undelivered"] if not each["outcome"]}
        await until(lambda: owed <= {each["sequence"] for each in running.cad.received})

        page = (await http.get(link)).text
        assert "Foothill Air" in page and "power lines" in page
        # The released code and link each answer on both databases, and each accepts on one.
        if empty_url:
            await running.twilio.text_from(EAGLE, f"WAIT {facts['code']}")
            await until(lambda: any("holding" in each for each in running.twilio.delivered_to(EAGLE)))
            assert (
                await http.post(link, data=form_fields(page) | {"answer": "accept", "eta": "18"})
            ).status_code == 303
        else:
            assert (await http.post(link, data={"answer": "wait"})).status_code == 303
            await running.twilio.text_from(EAGLE, f"ACCEPT {facts['code']} 18")
        request = await running.request_when(calling, "assigned")
        assert [(each["aircraft"], each["eta_minutes"]) for each in request["assignments"]] == [("Eagle 2", 18)]
        assert differences(facts["calling"]["turndowns"], request["turndowns"]) == []
        await until(lambda: any("ASSIGNED by the county" in each for each in running.twilio.delivered_to(EAGLE)))
        assert {each.form["To"] for each in running.twilio.messages} == {EAGLE}, "old news was texted again"

        request = await running.request(assigned)
        assert differences(facts["assigned"]["assignments"], request["assignments"]) == []
        told, untold = (each["id"] for each in facts["assigned"]["notices"])
        assert {each["id"]: each["status"] for each in request["notices"]} == {told: "acknowledged", untold: "pending"}
        request = await running.act(assigned, f"notices/{untold}/acknowledge")
        assert request["notices"][-1]["status"] == "acknowledged"
        for id, aircraft in ((calling, "Eagle 2"), (assigned, "Raven 4")):
            await running.act(id, "progress", aircraft=aircraft, stage="en_route")
            assert (await running.act(id, "complete"))["state"] == "completed"
        assert [each for each in await running.get("/v1/aircraft") if each["request_id"]] == []

        async with running.signed_in("supervisor1") as browser:
            export = zipfile.ZipFile(io.BytesIO((await browser.post(f"/requests/{calling}/evidence")).content))
            assert len([name for name in export.namelist() if name.endswith(".wav")]) == 2
    found = await verify(site, "--anchor", facts["verified"]["head"])
    assert found["events"] > facts["verified"]["events"]
    assert found["recordings"] >= facts["verified"]["recordings"] >= 4


async def test_a_released_backup_is_restored(tmp_path, empty_url):
    site = unpack(tmp_path)
    (site.folder / "data").rename(site.folder / "lost")
    site.url = empty_url
    await site.rotorcall("restore", "backups")
    found = await verify(site, "--anchor", site.facts["verified"]["head"])
    assert found["recordings"] >= site.facts["verified"]["recordings"]


async def test_a_released_export_and_backup_verify_where_they_lie_until_they_are_altered(tmp_path):
    site = unpack(tmp_path)
    [backup] = (site.folder / "backups").glob("2*")
    anchor = ("--anchor", site.facts["verified"]["head"])
    export, whole = await asyncio.gather(verify(site, "evidence.zip"), verify(site, "--data-dir", backup, *anchor))
    assert (export["recordings"], whole["recordings"]) == (2, site.facts["verified"]["recordings"])

    [recording] = backup.rglob(f"{site.facts['completed']['attempts'][0]['call_id']}.wav")
    recording.write_bytes(recording.read_bytes()[:-2])
    assert recording.stem in await site.rotorcall("verify", "--data-dir", backup, exits=1)


async def test_a_month_later_the_open_request_goes_to_a_person(tmp_path):
    site = unpack(tmp_path, later=30 * 86400)
    async with site.serving() as running:
        request = await running.request_when(site.facts["calling"]["id"], "needs_coordinator")
        assert "Eagle 2" in request["waits_for"]
        assert (await running.http.get(httpx.URL(site.facts["text"].split()[-1]).path)).status_code == 404
        assert (await running.request(site.facts["assigned"]["id"]))["state"] == "assigned"
        await assert_the_past_is_kept(running, site.facts)
