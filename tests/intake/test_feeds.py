import asyncio
import os

import pytest

from gateway.files import shipped
from gateway.intake import folder, polling
from tests.calls.lab import eventually
from tests.conftest import both_databases
from tests.dialog.phones import REQUEST
from tests.intake.samples import PAGE, export

XML = '[[feed]]\nname = "cad"\nmapping = "new-world"\n'
PAGES = XML.replace("new-world", "cad-page")


@both_databases
async def test_re_exports_make_one_request_and_only_real_changes_amend_it_across_a_restart(start):
    async with start(XML) as site:
        assert await site.send(export(unit="Medic")) == "ignored"
        assert sorted(await asyncio.gather(*(site.send(export()) for _ in range(3)))) == [
            "requested",
            "unchanged",
            "unchanged",
        ]
        await site.act("amend", changes={"location": {"description": "the turnout on Hwy 20"}})
        assert len(site.dialed) == 1
    async with start(XML) as site:
        noise = [
            export(extra="<Narratives>new</Narratives>"),
            export(address="HWY  20"),
            export(latitude="39.21901"),
            export(address=""),
        ]
        assert [await site.send(each) for each in noise] == ["unchanged"] * 4
        assert await site.send(export(unit="Medic", latitude="39.25")) == "amended"
        [mission] = site.missions
        location = mission.request.location
        assert (location.coordinates.latitude, location.description, len(mission.changes)) == (
            39.25,
            "the turnout on Hwy 20",
            2,
        )


async def test_a_stand_by_is_upgraded_only_by_a_message_that_says_so(start):
    async with start(PAGES) as site:
        await site.send(PAGE.replace("Motorcycle crash", "Crash, air standby"))
        await site.send("Incident #: 26-004817\nLZ: school field")
        assert (site.missions[0].request.kind, site.missions[0].request.landing_zone) == ("standby", "school field")
        await site.send(PAGE)
        assert site.missions[0].request.kind == "response"


@pytest.mark.parametrize(
    ("policy", "message"), [("carc-445", export(cancelled="true")), ("ssv-862", export(closed="true"))]
)
async def test_a_feeds_cancellation_obeys_the_countys_rule_and_counts_once(start, policy, message):
    async with start(XML, policy) as site:
        await site.send(export())
        await site.act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=10)
        assert [await site.send(message) for _ in range(2)] == ["ended", "unchanged"]
        [mission] = site.missions
        assert (mission.state, [each.verdict for each in mission.cancellations]) == ("assigned", ["unverified"])
        assert [each.kind for each in mission.pending()] == ["unverified_cancel"]


async def test_a_mapping_that_finds_who_cancelled_can_verify_and_an_old_export_does_not_call_again(start, tmp_path):
    who = '[cancellation]\nrole = { from = "CancelledBy", values = { IC = "incident_commander" } }\n'
    (tmp_path / "mine.toml").write_text((shipped("mappings") / "new-world.toml").read_text() + who)
    async with start(XML.replace("new-world", "mine.toml")) as site:
        await site.send(export())
        await site.send(export(cancelled="true", extra="<CancelledBy>IC</CancelledBy>"))
        assert "after CAD had closed" in await site.send(export(), 422)
        assert ([each.state for each in site.missions], len(site.dialed), len(site.alerts)) == (["cancelled"], 1, 1)


async def test_closing_the_incident_completes_a_flight_that_has_arrived(start):
    async with start(PAGES) as site:
        await site.send(PAGE)
        await site.act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=10)
        await site.act("progress", aircraft="Falcon 1", stage="on_scene")
        await site.send("CLOSE: Incident #: 26-004817")
        assert site.missions[0].state == "completed"


async def test_m7_an_amendment_that_the_policy_does_not_take_from_cad_goes_to_a_person(start):
    async with start(PAGES, "san-mateo") as site:
        await site.send(PAGE)
        assert "M7" in await site.send(PAGE + "LZ: school field", 422)
        assert (site.missions[0].request.landing_zone, len(site.alerts)) == (None, 1)


@both_databases
async def test_a_refused_message_is_kept_and_alerts_once_and_its_correction_is_taken(start):
    async with start(XML) as site:
        for number in range(3):
            nowhere = export(longitude="-84.243", address="", extra=f"<Sequence>{number}</Sequence>")
            assert "from the nearest aircraft" in await site.send(nowhere, 422)
        await site.send("<CallExport><CallNumber>", 422)
        first, second = site.alerts
        assert ("Incident 26-004817" in first, "needs coordinates" in first, "not well-formed" in second) == (
            True,
            True,
            True,
        )
        assert "<CallExport><CallNumber>" in [each.read_text() for each in site.settings.storage.unreadable.iterdir()]
        assert await site.send(export()) == "requested"


async def test_a_half_written_file_waits_and_is_then_taken_once(start, tmp_path):
    (drop := tmp_path / "drop").mkdir()
    whole = export().encode()
    (drop / "call.xml").write_bytes(whole[:200])
    (drop / "next.xml.tmp").write_bytes(whole)
    (drop / "other.xml").write_text(export(unit="Medic"))
    async with start(XML + 'folder = "drop"\n') as site:
        await eventually((drop / "done/other.xml").exists)
        assert (site.missions, site.alerts, (drop / "call.xml").exists()) == ([], [], True)
        with (drop / "call.xml").open("ab") as file:
            file.write(whole[200:])
        await eventually((drop / "done/call.xml").exists)
        assert (len(site.dialed), site.alerts, (drop / "next.xml.tmp").exists()) == (1, [], True)


async def test_a_page_must_lie_still_since_half_of_one_would_parse(start, tmp_path):
    (drop := tmp_path / "drop").mkdir()
    (drop / "page.txt").write_text(PAGE[: PAGE.index(".061")])
    async with start(PAGES + 'folder = "drop"\nsettle_seconds = 60\n') as site:
        await site.watchers[0].poll()
        assert site.missions == []
    (drop / "page.txt").write_text(PAGE)
    async with start(PAGES + 'folder = "drop"\nsettle_seconds = 0.1\n') as site:
        await eventually(lambda: site.missions)
        assert site.missions[0].request.location.coordinates.longitude == -121.061


async def test_a_file_that_stays_broken_an_old_one_and_a_missing_folder_each_alert(start, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "UNFINISHED_SECONDS", 0.3)
    monkeypatch.setattr(polling, "ALERT_AFTER_SECONDS", 0.3)
    async with start(XML + 'folder = "drop"\n') as site:
        await eventually(lambda: any("cannot be read" in each for each in site.alerts))
        (staged := tmp_path / "staged").mkdir()
        (staged / "broken.xml").write_text("<CallExport>")
        (staged / "old.xml").write_text(export())
        os.utime(staged / "old.xml", (1e9, 1e9))
        staged.rename(tmp_path / "drop")
        await eventually(lambda: len(site.alerts) == 2 and "cannot be read" not in site.alerts[0])
        assert ("15 minutes old" in site.alerts[0], "not well-formed" in site.alerts[1], site.dialed) == (
            True,
            True,
            [],
        )


@pytest.mark.parametrize("unit", ["Medic", "Helicopter cancelled"])
async def test_taking_a_stand_by_off_the_incident_does_not_launch_it_and_alerts(start, unit):
    async with start(XML) as site:
        await site.send(export(unit="Helicopter standby"))
        await site.send(export(unit=unit))
        assert (site.missions[0].request.kind, ["no longer shows" in each for each in site.questions]) == (
            "standby",
            [True],
        )


async def test_an_incident_that_was_entered_by_hand_and_flown_is_not_requested_again(start):
    async with start(XML) as site:
        await site.api.post("/v1/requests", json=REQUEST)
        await site.act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=10)
        await site.act("complete")
        assert "already had a request" in await site.send(export(), 422)
        assert (len(site.missions), len(site.alerts)) == (1, 1)


@both_databases
async def test_a_response_after_a_closed_stand_by_alerts_and_a_close_after_a_cancellation_completes(start):
    async with start(XML) as site:
        await site.send(export(unit="Helicopter standby"))
        await site.act("cancel", role="incident_commander")
        assert "stand-by is closed" in await site.send(export(), 422)

        second = [export(**flags).replace("4817", "4818") for flags in ({}, {"cancelled": "true"}, {"closed": "true"})]
        await site.send(second[0])
        await site.act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=10)
        await site.send(second[1])
        await site.act("progress", aircraft="Falcon 1", stage="on_scene")
        await site.send(second[2])
        assert site.missions[-1].state == "completed"
