"""What a supervisor must be able to swear to: each flight's own story, every hold, every row and every word."""

import html
import re
import time
from dataclasses import replace

from gateway.dispatch.cancellation import Cancellation
from gateway.dispatch.cascade import events
from gateway.dispatch.jurisdictions import Jurisdiction, Placement
from gateway.store import calls, feed_messages, retention, trail
from gateway.web.console import admin, messages, reports, search
from tests.conftest import both_databases
from tests.console.floor import KEY, REQUEST
from tests.console.test_coordinator import words
from tests.console.test_evidence import check, export
from tests.console.test_supervisor import JULY, found, table


def cancellation(agency, role="incident_commander"):
    return Cancellation(role=role, agency=agency)


async def aborted(floor, **fields):
    request_id = await floor.open(**fields)
    await floor.call(request_id, events.Accepted, "We will go.", eta_minutes=12)
    await floor.submit(
        events.Declined, request_id, aircraft="Falcon 1", channel="coordinator", reason="weather", weather_at="en_route"
    )
    return request_id


async def paged(http, url, pattern):
    seen = []
    while url:
        text = (await http.get(url)).text
        seen += re.findall(pattern, text)
        url = html.unescape("".join(re.findall(r'href="([^"]*)">(?:Older|More)', text)))
        assert len(seen) < 100
    return seen


async def test_a_stand_by_and_its_upgrade_are_both_kept_with_their_own_times(floor, clock):
    request_id = await floor.open(kind="standby")
    clock.now += 88
    await floor.call(request_id, events.Accepted, eta_minutes=15)
    for call_id in list(floor.mission(request_id).calls):
        await floor.hang_up(request_id, call_id)
    clock.now += 100
    await floor.submit(events.Upgraded, request_id)
    clock.now += 13
    await floor.call(request_id, events.Accepted, eta_minutes=11)

    http = await floor.client("supervisor")
    assert [row[-1] for row in await table(http, "acceptance")] == ["88"]
    assert (await table(http, "aircraft"))[0][3:] == ["1", "1", "0"]
    assert [row[5:] for row in await table(http, "record")] == [
        ["Falcon 1", "15", "stand-by, upgraded"],
        ["Falcon 1", "11", "assigned"],
    ]
    assert [row[2:] for row in await table(http, "stand-bys")] == [["Falcon 1", "88", "upgraded", "13"]]
    page = words(await http.get(f"/requests/{request_id}"))
    assert re.search(r"stand-by accepted after 1:28.* response accepted after 3:21 \(0:13 after the upgrade", page)
    assert re.search("is assigned to stand by, ETA 15.*is assigned, ETA 11", page)
    view = (await (await floor.client(key=KEY)).get(f"/v1/requests/{request_id}")).json()
    assert [[each["kind"] for each in view[name]] for name in ("assignments", "upgraded", "released")] == [
        ["response"],
        ["standby"],
        [],
    ]


async def test_a_cancelling_agency_is_named_only_on_the_flights_that_it_ended(floor, clock):
    three = await floor.open(incident="26-1", aircraft_count=3)
    for name in ("Falcon 1", "Eagle 2", "Condor 3"):
        clock.now += 10
        await floor.submit(events.Accepted, three, aircraft=name, channel="coordinator", eta_minutes=9)
    await floor.submit(events.Completed, three, aircraft="Eagle 2")
    await floor.submit(events.Declined, three, aircraft="Falcon 1", channel="coordinator", reason="maintenance")
    await floor.submit(events.CancelAsked, three, cancellation=cancellation("Medic 4"))
    clock.now += 60
    alone = await floor.open(incident="26-2", location={"coordinates": "39 30.00N 121 03.66W"})
    await floor.submit(events.Accepted, alone, aircraft="Eagle 2", channel="coordinator")
    await floor.submit(events.Declined, alone, aircraft="Eagle 2", channel="coordinator", reason="crew")
    await floor.submit(events.CancelAsked, alone, cancellation=cancellation("Engine 9"))

    assert [(row[0], *row[4:6], row[7]) for row in await table(await floor.client("supervisor"), "record")] == [
        ("26-1", "", "Falcon 1", "aborted"),
        ("26-1", "", "Eagle 2", "completed"),
        ("26-1", "Medic 4", "Condor 3", "cancelled"),
        ("26-2", "", "Eagle 2", "aborted"),
        ("26-2", "Engine 9", "", "cancelled"),
    ]


@both_databases
async def test_holds_are_separate_and_any_one_keeps_everything(floor):
    request_id = await floor.flown(incident="26-1")
    await floor.sql("UPDATE requests SET due_at = NULL")
    http, url = await floor.client("supervisor"), f"/requests/{request_id}"
    for reason in ("Claim 114", "Coroner 7"):
        await http.post(f"{url}/hold", data={"reason": reason})
    first, second = await floor.database.read(retention.holds)
    for path in (url, f"{url}/summary", "/audit"):
        assert re.search("Claim 114.*Coroner 7", words(await http.get(path)))

    assert (await http.post(f"{url}/hold/lift")).status_code == 409
    await http.post(f"{url}/hold/lift", data={"hold": second.id})
    assert (await http.post(f"{url}/hold/lift", data={"hold": second.id})).status_code == 409
    await floor.settle()
    await floor.apply_retention(100, after_days=101)
    assert await floor.database.read(retention.holds) == [first]
    assert "Lifted a legal hold. Coroner 7" in words(await http.get(url))

    await http.post(f"{url}/hold/lift", data={"hold": first.id})
    await floor.settle()
    await floor.apply_retention(100, after_days=101)
    assert ((await http.get(url)).status_code, (await check(floor)).faults) == (404, [])
    assert f"Retention erased the request {request_id}. 26-1" in words(await http.get("/audit?about=retention"))


async def test_a_hold_keeps_the_linked_request_that_has_the_calls(floor):
    leading, following = await floor.open(incident="26-1"), await floor.open(incident="26-2", agency="Highway Patrol")
    await floor.submit(events.Linked, following, other=leading)
    await (await floor.client("supervisor")).post(f"/requests/{following}/hold", data={"reason": "Claim 114"})
    await floor.sql("UPDATE requests SET due_at = NULL")
    await floor.settle()
    await floor.apply_retention(100, after_days=101)
    assert len(await floor.sql("SELECT id FROM requests")) == 2


async def test_what_was_said_at_the_desk_is_in_the_timeline_and_the_summary(floor):
    request_id = await floor.open()
    call_id = await floor.call(request_id, events.Transferred, "Give me a person.")
    http, bridged = await floor.client("supervisor"), time.time() + 5
    await floor.database.run(lambda db: calls.amend(db, call_id, bridged_at=bridged))
    pages = f"/requests/{request_id}", f"/requests/{request_id}/summary"
    for page in pages:
        assert "What was said at the desk is not transcribed yet" in words(await http.get(page))

    said = [(-60, "provider", "Gimme a person."), (-1, "coordinator", "Can you fly?"), (2, "provider", "Lifting now.")]
    passages = [
        {"at": bridged + at, "offset": 9, "speaker": who, "kind": "speech", "text": text, "uncertain": []}
        for at, who, text in said
    ]
    await floor.database.run(lambda db: calls.amend(db, call_id, transcribed_at=bridged, passages=passages))
    for page in pages:
        text = re.sub(r'(?s)<ol [^>]*data-transcript="full".*?</ol>', "", (await http.get(page)).text)
        assert re.search("(?s)me a person.*Coordinator.*Can you fly.*Falcon 1.*Lifting now", text)
        assert "Gimme" not in text and "not transcribed" not in text


@both_databases
async def test_an_abort_is_shown_as_one_and_can_be_found(floor):
    request_id = await aborted(floor, incident="26-1")
    await floor.call(request_id, events.Accepted, eta_minutes=20)
    other = await floor.open(incident="26-2", kind="standby", location={"coordinates": "39 50.00N 121 03.66W"})
    await floor.submit(events.Accepted, other, aircraft="Condor 3", channel="coordinator")
    await floor.submit(events.Upgraded, other)
    await floor.submit(events.Declined, other, aircraft="Condor 3", channel="coordinator", reason="crew")
    await floor.settle()
    http = await floor.client("supervisor")
    assert await found(http, outcome="aborted") == ["26-1"]  # a stand-by that declines to launch has not aborted
    assert await found(http, outcome="aborted", aircraft="falcon-1") == ["26-1"]
    assert await found(http, outcome="aborted", provider="Summit Medical") == []
    assert "Falcon 1 aborted Eagle 2 accepted" in words(await http.get("/search"))
    timeline = words(await http.get(f"/requests/{request_id}"))
    assert re.search(r"Call to Falcon 1 ✓ Accepted ✕ Aborted later", timeline)
    assert re.search(r"Outcome Falcon 1 ✕ Aborted .*weather en route.* Eagle 2 ✓ Accepted", timeline)
    assert "ETA 12 min, then aborted: weather en route" in words(await http.get(f"/requests/{request_id}/summary"))


@both_databases
async def test_every_paged_list_shows_every_row_once_when_rows_share_a_time(floor, clock, monkeypatch):
    for module, name in ((admin, "_LOG_PAGE"), (messages, "_PAGE"), (search, "PAGE")):
        monkeypatch.setattr(module, name, 3)
    numbers = [f"26-{n}" for n in range(9)]

    def fill(db):
        for n, number in enumerate(numbers):
            at = 1_800_000_000.123456 - n // 4
            trail.append(db, None, at, "key.revoked", {"key": number})
            row = {"id": f"{'aB'[n % 2]}-{n}", "feed": "cad", "received_at": at, "times": 1, "text": "", "cause": ""}
            db.execute(
                feed_messages.feed_messages.insert(), row | {"outcome": "ignored", "incident": number, "reading": {}}
            )

    await floor.database.run(fill)
    for number in numbers:
        await floor.open(incident=number, location={"description": number})
    await floor.settle()
    http = await floor.client("supervisor")
    lists = {"/audit?about=keys": r"the key (26-\d)", "/messages": r">(26-\d)</a>", "/search": r">(26-\d)</a>"}
    for url, pattern in lists.items():
        assert sorted(await paged(http, url, pattern)) == numbers, url

    # The last row of a page may be erased before the next page is asked for.
    first = (await http.get("/search")).text
    last = re.findall(r'href="/requests/(\w+)"', first)[-1]
    await floor.sql(f"UPDATE requests SET due_at = NULL WHERE id = '{last}'")
    await floor.apply_retention(1, after_days=1000)
    rest = await paged(http, html.unescape(re.search(r'href="([^"]*)">Older', first)[1]), lists["/search"])
    assert sorted(re.findall(lists["/search"], first) + rest) == numbers


@both_databases
async def test_search_is_of_what_people_said_with_fields_for_aircraft_and_number(floor):
    await floor.flown(incident="26-1")
    second = await floor.open(incident="26-2", ground_contact="Engine 5, (916) 555-0177")
    await floor.call(second, events.Accepted, "We accept.")
    await floor.note(second, "text.sent", aircraft="Falcon 1", body="Reply to decline")
    await floor.settle()
    http, both = await floor.client("coordinator"), ["26-2", "26-1"]
    eagle = floor.dispatcher.rules.roster.get("Eagle 2").phones[0].number
    cases = [
        ({"words": "press"}, []),
        ({"words": "accept"}, ["26-2"]),
        ({"words": "reply"}, []),
        ({"words": "press", "gateway": "yes"}, both),
        ({"words": "press fog", "gateway": "yes"}, ["26-1"]),
        ({"aircraft": "EAGLE-2"}, ["26-1"]),
        ({"aircraft": "Falcon 1"}, both),
        ({"aircraft": "Falcon 1", "outcome": "accepted"}, ["26-2"]),
        ({"aircraft": "Falcon"}, []),
        ({"agency": "pine ridge  fire"}, both),
        ({"number": eagle}, ["26-1"]),
        ({"number": f"({eagle[2:5]}) {eagle[5:8]}.{eagle[8:]}"}, ["26-1"]),
        ({"number": eagle[-7:]}, ["26-1"]),
        ({"number": eagle[-4:]}, ["26-1"]),
        ({"number": "916" + eagle[-7:]}, []),
        ({"number": "916-555-0177"}, ["26-2"]),
    ]
    assert [(query, await found(http, **query)) for query, _ in cases] == cases
    assert "Number: must be" in (await http.get("/search?number=55")).text


async def test_a_coordinator_reads_a_timeline_without_its_recordings_and_holds(floor):
    request_id = await floor.flown()
    await (await floor.client("supervisor")).post(f"/requests/{request_id}/hold", data={"reason": "Claim 114"})
    for url in (f"/requests/{request_id}", f"/live/requests/{request_id}"):
        page = words(await (await floor.client("coordinator")).get(url))
        assert "fog at base" in page
        assert not re.search("Claim 114|Play|Export", page)


async def test_every_time_that_a_person_reads_is_in_the_centers_zone(floor, clock):
    earlier = {"provider": "Coast Air", "reason": "weather", "at": "2026-07-05T06:10:00Z"}
    request_id = await floor.open()
    await floor.submit(events.TurndownReported, request_id, turndown=earlier)
    await floor.call(request_id, events.Accepted, "We will go.", eta_minutes=9)
    clock.now += 600
    for ago in (300, 240):
        await floor.submit(
            events.Progressed, request_id, aircraft="Falcon 1", stage="en_route", happened_at=clock.now - ago
        )
    await floor.note(request_id, "pager.beeped", until=clock.now, sent="2026-07-05T06:41:00+00:00")
    files, http = await export(floor, request_id), await floor.client("supervisor")
    timeline = words(await http.get(f"/requests/{request_id}"))
    assert "From 2026-07-04 23:35:00 PDT to 2026-07-04 23:36:00 PDT" in timeline
    assert "until: 2026-07-04 23:40:00 PDT; sent: 2026-07-04 23:41:00 PDT" in timeline
    for text in (timeline, *(each.decode() for name, each in files.items() if name.endswith((".txt", ".html")))):
        assert not re.search(r"\dT\d\d:\d\d|UTC", text)


@both_databases
async def test_a_filtered_figure_opens_its_requests_and_a_thinned_period_says_so(floor, clock, monkeypatch):
    monkeypatch.setattr(reports, "PAGE", 2)
    rules = floor.dispatcher.rules
    places = {name: Jurisdiction(name, name.title(), rules.policy) for name in ("north", "center")}
    floor.dispatcher.rules = replace(rules, jurisdictions=places)
    for n in range(6):
        about = {"id": f"r{n}", "seed": "s", "placement": Placement("north" if n else "center")}
        await floor.dispatcher.submit(events.Requested(at=0, request=REQUEST | {"incident": f"26-{n}"}, **about))
        await floor.submit(
            events.Accepted, f"r{n}", aircraft="Eagle 2" if n == 5 else "Falcon 1", channel="coordinator"
        )
        await floor.submit(events.Completed, f"r{n}")
    http, asked = await floor.client("supervisor"), JULY | {"jurisdiction": "north", "aircraft": "falcon-1"}
    asked |= {"outcome": "accepted"}

    page = (await http.get("/reports", params=asked)).text
    link = html.unescape(re.search(r'href="([^"]*)" title="Requests: [^>]*>4 requests<', page)[1])
    assert await paged(http, link, r">(26-\d)</a>") == ["26-4", "26-3", "26-2", "26-1"]
    assert [(row[0], row[-1]) for row in await table(http, "record", JULY | {"jurisdiction": "center"})] == [
        ("26-0", "Center")
    ]
    refused = {"/reports?jurisdiction=mars": 422, "/reports?outcome=won": 422, f"{link}&before=x": 400, f"{link}s": 404}
    assert {url: (await http.get(url)).status_code for url in refused} == refused

    await floor.sql("UPDATE requests SET due_at = NULL WHERE id = 'r1'")
    await floor.apply_retention(1, after_days=1000)
    caveat = "Retention has erased 1 request of these days"
    shown = [
        await http.get(link),
        *[await http.get("/reports", params=JULY | {"jurisdiction": each}) for each in places],
    ]
    assert [caveat in each.text for each in shown] == [True, True, False]
    assert "without-1-erased" in (await http.get("/reports/record.csv", params=JULY)).headers["Content-Disposition"]
