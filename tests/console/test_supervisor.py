"""Search, the timeline and the reports."""

import csv
import io
import re

import pytest

from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.store import calls, trail
from gateway.web.console import search
from gateway.web.reports import REPORTS
from gateway.web.reports.figures import Report
from gateway.web.reports.spreadsheet import as_csv
from tests.conftest import both_databases
from tests.console.floor import KEY, dispatch_floor
from tests.console.test_coordinator import words

JULY = {"from": "2026-07-01", "to": "2026-07-31"}


async def found(http, **query):
    return re.findall(r'<th scope="row"><a href=".*?">(.*?)</a>', (await http.get("/search", params=query)).text)


async def table(http, name, days=JULY):
    reply = await http.get(f"/reports/{name}.csv", params=days)
    return list(csv.reader(io.StringIO(reply.content.decode("utf-8-sig"))))[1:]


@both_databases
async def test_search_by_incident_date_provider_outcome_and_words(floor, clock, monkeypatch):
    await floor.flown(incident="26-004817")
    clock.now += 3 * 86400
    second = await floor.open(incident="26-00%900", nature="fall near the Café")
    call_id = await floor.call(second, events.Accepted, "Roger, fog has lifted.")
    passages = [{"at": 0, "offset": 0, "speaker": "provider", "kind": "speech", "text": "windsock", "uncertain": []}]
    await floor.database.run(lambda db: calls.amend(db, call_id, transcribed_at=1, passages=passages))
    await floor.note(second, "text.received", aircraft="Falcon 1", body="Wheels up", understood="en_route")
    await floor.settle()
    http, old, new = await floor.client("supervisor"), ["26-004817"], ["26-00%900"]
    cases = [
        ({}, new + old),
        ({"incident": "4817"}, old),
        ({"incident": "%"}, new),
        ({"incident": "incident"}, []),
        ({"from": "2026-07-04", "to": "2026-07-04"}, old),
        ({"from": "2026-07-05"}, new),
        ({"provider": "summit medical"}, old),
        ({"provider": "Foothill Air", "outcome": "accepted"}, new),
        ({"outcome": "declined"}, old),
        ({"state": "assigned"}, new),
        ({"state": "calling"}, []),
        ({"words": "FOG"}, new + old),
        ({"words": "fog, we’ll"}, old),
        ({"words": "fog lifted", "incident": "26"}, new),
        ({"words": "lifted negative"}, []),
        ({"words": "cafe windsock wheels"}, new),
        ({"words": "' OR 1=1 --"}, []),
    ]
    assert [(query, await found(http, **query)) for query, _ in cases] == cases
    monkeypatch.setattr("gateway.store.search._MANY_INCIDENTS", 1)  # the other way of matching incidents
    assert [(query, await found(http, **query)) for query, _ in cases] == cases
    assert "Negative, <mark>fog</mark> at" in (await http.get("/search?words=fog")).text


@both_databases
async def test_search_pages_lose_and_repeat_nothing_even_within_one_moment(floor, clock, monkeypatch):
    monkeypatch.setattr(search, "PAGE", 2)
    for n in range(5):
        await floor.open(incident=f"26-{n}")
    await floor.settle()
    http, url, seen = await floor.client("supervisor"), "/search?words=crash", []
    while url:
        text = (await http.get(url)).text
        seen += re.findall(r">(26-\d)</a>", text)
        url = "".join(re.findall(r'href="([^"]*)">Older', text)).replace("&amp;", "&")
    assert sorted(seen) == [f"26-{n}" for n in range(5)]


@both_databases
async def test_a_bad_query_is_refused_with_the_cause(floor):
    cases = [
        ("/search?from=July&words=fog", "From: must be a date"),
        ("/search?from=2026-07-04&to=2026-07-03", "To: is before the first day"),
        ("/search?words=%3F%3F", "Words: must be 1 to 12"),
        ("/reports?to=9999-12-31", "To: must be a date"),
        ("/reports?from=2020-01-01&to=2026-01-01", "at most 366 days"),
    ]
    for url, cause in cases:
        reply = await (await floor.client("supervisor")).get(url)
        assert (reply.status_code, cause in reply.text) == (422, True)


@both_databases
async def test_the_timeline_tells_everything_in_order_with_its_rules(floor, clock):
    request_id = await floor.open()
    await floor.call(request_id, events.Checking)
    clock.now += 301
    await floor.dispatcher.submit(events.Tick(at=0))
    await floor.submit(events.Skipped, request_id, aircraft="Falcon 1", by="coordinator1")
    await floor.note(request_id, "text.sent", aircraft="Eagle 2", body="Flight request")
    await floor.note(request_id, "text.status", aircraft="Eagle 2", status="undelivered", error_code=30003)
    await floor.note(request_id, "radio.announced", channel="Command 1", text="Eagle two is responding")
    await floor.settle()  # or a seal can come between the two deliveries
    for type in ("request.received", "advice"):
        await floor.note(request_id, "webhook.delivered", message_type=type, tries=1)
    await floor.note(request_id, "pager.beeped", who={"unit": "Medic 4"}, rule="X9")
    told = words(await (await floor.client("supervisor")).get(f"/requests/{request_id}"))
    expected = [
        "2026-07-04 23:30:00 PDT",
        "Call order: Falcon 1, then Eagle 2, then Condor 3. S1",
        "Falcon 1 has 5 minutes to check weather. S3",
        "The call with Falcon 1 ends.",
        "23:35:01 Deadlines Falcon 1's time to check weather is up. S3",
        "coordinator1 Skipped Falcon 1.",
        "Text to Eagle 2. Flight request",
        "Text to Eagle 2: undelivered, error 30003.",
        "Announced on Command 1. Eagle two is responding",
        "Delivered to CAD: request.received, advice",
        "Pager beeped. who: unit: Medic 4 X9",
    ]
    assert re.search(".*".join(map(re.escape, expected)), told), told


@both_databases
async def test_each_playback_and_export_is_logged_and_looking_is_not(floor):
    request_id = await floor.flown()
    call_id = floor.mission(request_id).attempts[0].call_id
    http, api = await floor.client("supervisor"), await floor.client(key=KEY)
    await http.get(f"/requests/{request_id}")
    outline = (await http.get(f"/calls/{call_id}/peaks")).json()
    assert (outline["seconds"], len(outline["peaks"])) == (2, 2)
    await api.head(f"/v1/calls/{call_id}/recording")
    assert "Nothing yet" in words(await http.get("/audit"))
    assert (await http.get(f"/calls/{call_id}/recording")).content[:4] == b"RIFF"
    await api.get(f"/v1/calls/{call_id}/recording")
    await http.post(f"/requests/{request_id}/evidence")
    await http.get(f"/requests/{request_id}/summary")
    await http.get("/reports/record.csv")
    assert re.findall(r"(supervisor1|ROTORCALL_API_KEY) (\w+ the \w+)", words(await http.get("/audit"))) == [
        ("supervisor1", "Exported the report"),
        ("supervisor1", "Opened the printable"),
        ("supervisor1", "Exported the evidence"),
        ("ROTORCALL_API_KEY", "Played the recording"),
        ("supervisor1", "Played the recording"),
    ]


@both_databases
async def test_a_playback_that_cannot_be_logged_is_refused(floor):
    call_id = floor.mission(await floor.flown()).attempts[0].call_id
    http = await floor.client("supervisor")
    await floor.sql("ALTER TABLE events RENAME TO away")
    assert (await http.get(f"/calls/{call_id}/recording")).status_code == 503


@both_databases
async def test_the_reports_give_the_figures_of_a_known_night(floor, clock):
    first = await floor.open(incident="26-1")
    await floor.call(first, events.Unreached, outcome="no_answer", detail="")
    await floor.call(first, events.Declined, reason="weather", weather_at="base")
    clock.now += 150
    await floor.call(first, events.Accepted, eta_minutes=20)
    for minutes, report in ((16, {"stage": "en_route", "eta_minutes": 9}), (10, {"stage": "on_scene"})):
        clock.now += minutes * 60
        await floor.submit(events.Progressed, first, aircraft="Condor 3", **report)
    await floor.submit(events.Completed, first)

    second = await floor.open(incident="26-2", agency="=Ridge Fire", patient_weight="180 lb")
    await floor.call(second, events.Unreached, outcome="failed", detail="our trunk")
    clock.now += 30
    await floor.call(second, events.Accepted, eta_minutes=12)
    cancellation = Cancellation(role="incident_commander", agency="County Medic 4")
    await floor.submit(events.CancelAsked, second, cancellation=cancellation)

    http = await floor.client("supervisor")
    start, accepted = "2026-07-04 23:30:00 PDT", "2026-07-04 23:32:30 PDT"
    assert await table(http, "acceptance") == [
        ["26-1", start, "Condor 3", "3", "150"],
        ["26-2", "2026-07-04 23:58:30 PDT", "Eagle 2", "2", "30"],
    ]
    assert await table(http, "providers") == [
        ["Foothill Air", "1", "0", "0", "0", "0"],  # our own trunk's failure is not held against it
        ["Golden Valley Air", "1", "1", "1", "100", "100"],
        ["Summit Medical", "2", "2", "1", "100", "50"],
    ]
    assert await table(http, "turndowns") == [["Summit Medical", "1", "0", "0", "0", "0", "0"]]
    assert await table(http, "arrivals") == [["26-1", accepted, "Condor 3", "20", "26.0", "6.0"]]
    assert await table(http, "lift-offs") == [["26-1", accepted, "Condor 3", "Golden Valley Air", "16.0"]]
    assert await table(http, "record") == [
        ["26-1", "2026-07-04", "23:30:00 PDT", "Pine Ridge Fire", "", "Condor 3", "20", "completed"],
        ["26-2", "2026-07-04", "23:58:30 PDT", "'=Ridge Fire", "County Medic 4", "Eagle 2", "12", "cancelled"],
    ]
    assert [row[3:] for row in await table(http, "aircraft")] == [["0", "0", "0"], ["1", "0", "0"], ["1", "0", "1"]]
    assert await table(http, "record", {"from": "2026-07-05", "to": "2026-07-05"}) == []
    page = words(await http.get("/reports", params=JULY))
    assert "Median 1:30 ; nine in ten within 2:30 . Up to 1 min 1 1 to 2 min 0 2 to 3 min 1" in page
    assert "1 over the limit of 15" in page


async def test_an_eta_that_comes_after_the_acceptance_is_counted_from_the_acceptance(floor, clock):
    request_id = await floor.open()
    await floor.call(request_id, events.Accepted)
    for report in ({"eta_minutes": 10}, {"eta_minutes": 30}, {"stage": "on_scene"}):
        clock.now += 120
        await floor.submit(events.Progressed, request_id, aircraft="Falcon 1", **report)
    assert [row[3:] for row in await table(await floor.client("supervisor"), "arrivals")] == [["12", "6.0", "-6.0"]]


async def test_the_reports_show_rotation_and_overrides(tmp_path, clock):
    async with dispatch_floor(tmp_path, "carc-445", county_roster=True) as floor:
        rules = floor.dispatcher.rules
        for n in range(4):
            clock.now += 60
            request_id = await floor.open(incident=f"26-{n}", location={"coordinates": rules.roster.aircraft[0].base})
            await floor.call(request_id, events.Accepted, eta_minutes=5)
            await floor.submit(events.Completed, request_id)
        against = await floor.open(incident="26-9", purpose="interfacility", location={"description": "the hospital"})
        await floor.database.run(lambda db: trail.append(db, against, clock.now, "request.sent", {}, "key a"))
        http = await floor.client("supervisor")
        await floor.sql(f"UPDATE requests SET opened_at = 0 WHERE id = '{against}'")
        assert [row[1:] for row in await table(http, "rotation")][:2] == [
            ["2", "2", rules.roster.aircraft[1].name, "50"],
            ["2", "2", rules.roster.aircraft[0].name, "50"],
        ]
        assert [(row[0], row[2], row[3]) for row in await table(http, "overrides")] == [("26-9", "C7", "key a")]


@both_databases
async def test_the_reports_of_an_empty_period_are_empty(floor):
    http = await floor.client("supervisor")
    assert "0 of 0 requests were accepted." in words(await http.get("/reports"))
    assert {name for name in REPORTS if await table(http, name)} == {"rotation", "aircraft"}


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1", " =1", "＝1+1"])
def test_a_csv_cell_never_begins_as_a_formula_and_a_number_stays_one(text):
    written = as_csv(Report("", "", ["A", "B", "C"], [[text, -1.5, "a;=1"]])).decode("utf-8-sig")
    assert written == f'"A","B","C"\r\n"\'{text}",-1.5,"a;\'=1"\r\n'
