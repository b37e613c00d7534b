import asyncio
import json
import re

import pytest

from tests.conftest import both_databases
from tests.dialog.phones import REQUEST


async def post(api, body=REQUEST, **headers):
    return await api.post("/v1/requests", json=body, headers=headers)


async def opened(api, **fields):
    """A function that posts an action on a new request."""
    request_id = (await post(api, REQUEST | fields)).json()["id"]

    async def act(action, status=200, **body):
        reply = await api.post(f"/v1/requests/{request_id}/{action}", json={"by": "coordinator 1"} | body)
        assert reply.status_code == status, reply.text
        return reply.json()

    act.path = f"/v1/requests/{request_id}"
    return act


@both_databases
async def test_a_request_is_stored_before_the_202_and_is_there_after_a_restart(start):
    async with start() as api:
        reply = await post(api)
        assert (reply.status_code, reply.json()["state"], api.dialed) == (202, "calling", ["Falcon 1"])
    async with start() as api:
        assert (await api.get(reply.headers["location"])).json() == reply.json()
        assert api.dispatcher.board.due_at is not None


@both_databases
async def test_repeats_start_no_second_round_even_at_once(api):
    replies = await asyncio.gather(*(post(api, **({"Idempotency-Key": "k"} if n % 2 else {})) for n in range(8)))
    assert {(each.status_code, each.json()["id"]) for each in replies} == {(202, replies[0].json()["id"])}
    assert api.dialed == ["Falcon 1"]


@both_databases
async def test_a_key_still_names_its_request_after_it_has_closed_and_never_another(api):
    first = (await post(api, **{"Idempotency-Key": "k"})).json()
    await api.post(f"/v1/requests/{first['id']}/cancel", json={"by": "CAD", "role": "incident_commander"})
    assert (await post(api, **{"Idempotency-Key": "k"})).json()["state"] == "cancelled"
    other = await post(api, REQUEST | {"incident": "26-2"}, **{"Idempotency-Key": "k"})
    assert (other.status_code, other.json()["errors"][0]["field"]) == (422, "Idempotency-Key")
    assert api.dialed == ["Falcon 1"]


async def test_a_second_request_that_asks_for_another_aircraft_gets_one(api):
    act = await opened(api)
    await act("answer", aircraft="falcon 1", outcome="accepted", eta_minutes=12)
    again = (await post(api, REQUEST | {"aircraft_count": 2})).json()
    assert (again["state"], len(again["assignments"]), api.dialed[-1]) == ("calling", 1, "Eagle 2")


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"incident": None}, "incident"),
        ({"kind": "urgent"}, "kind"),
        ({"location": {}}, "location"),
        ({"location": {"coordinates": "39 73.14N 121 03.66W"}}, "location.coordinates"),
        ({"location": {"coordinates": "39.219, 121.061"}}, "location.coordinates"),
        ({"patient_weight": "180"}, "patient_weight"),
        ({"phone": "530-555-0188"}, "phone"),
    ],
)
async def test_a_bad_request_gets_problem_details_naming_the_field(api, change, field):
    reply = await post(api, REQUEST | change)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    assert [each["field"] for each in reply.json()["errors"]] == [field]
    assert (api.dialed, (await api.get("/v1/requests")).json()) == ([], [])


@pytest.mark.parametrize(
    ("content", "status"),
    [
        (b"", 400),
        (b"{", 400),
        (b"[]", 400),
        (b"\xff{}", 400),
        (b'{"a":1,"a":2}', 400),
        (b'{"\\ud800":1}', 422),
        (b"[" * 100_000, 400),
        (b" " * 300_000, 413),
    ],
    ids=range(8),
)
async def test_a_body_that_is_no_request_is_refused(api, content, status):
    reply = await api.post("/v1/requests", content=content)
    assert (reply.status_code, reply.json()["status"]) == (status, status)
    assert [each.kind for each in api.dispatcher.board.center.alerts] == ["request_refused"]


async def test_a_body_saved_by_windows_is_read(api):
    assert (await api.post("/v1/requests", content=json.dumps(REQUEST).encode("utf-16"))).status_code == 202


@pytest.mark.parametrize("authorization", ["", "Bearer", "Bearer wrong", "Basic a-key-for-the-tests-only"])
async def test_every_route_but_the_health_checks_needs_the_key(api, authorization):
    routes = [(method, path) for path, each in api.app.openapi()["paths"].items() for method in each]
    replies = {
        path: await api.request(method, re.sub(r"\{.*?\}", "x", path), headers={"Authorization": authorization})
        for method, path in routes
    }
    assert len(replies) > 20
    assert {path for path, reply in replies.items() if reply.status_code != 401} == {"/healthz", "/readyz"}


async def test_readiness_names_what_is_missing(api):
    reply = await api.get("/readyz")
    assert (reply.status_code, reply.json()["detail"]) == (503, "Not ready: asterisk.")


@both_databases
async def test_a_request_that_cannot_be_stored_gets_503_and_dials_nobody(api):
    await api.dispatcher.database.run(lambda db: db.exec_driver_sql("ALTER TABLE outbox RENAME TO away"))
    assert ((await post(api)).status_code, api.dialed) == (503, [])
    await api.dispatcher.database.run(lambda db: db.exec_driver_sql("ALTER TABLE away RENAME TO outbox"))
    assert (await api.get("/v1/requests")).json() == []
    assert ((await post(api)).status_code, api.dialed) == (202, ["Falcon 1"])


@both_databases
async def test_requests_list_newest_first_in_pages(api):
    ids = [(await post(api, REQUEST | {"incident": f"26-{n}"})).json()["id"] for n in range(3)]

    async def listed(**query):
        return [each["id"] for each in (await api.get("/v1/requests", params=query)).json()]

    assert await listed(limit=2) == [ids[2], ids[1]]
    assert await listed(before=ids[1]) == await listed(incident="26-0") == [ids[0]]
    assert await listed(state="assigned") == []
    assert (await api.get("/v1/requests?limit=0")).json()["errors"][0]["field"] == "limit"
    for path in ("/v1/requests/nope", "/v1/requests/nope/trail", "/v1/calls/nope/recording"):
        assert (await api.get(path)).status_code == 404


@both_databases
async def test_a_coordinator_runs_a_mission_by_hand_and_the_trail_says_who_did_what(api):
    act = await opened(api)
    await act("pause")
    assert (await act("skip", aircraft="Falcon 1"))["state"] == "needs_coordinator"
    await act("resume")
    request = await act("answer", aircraft="Eagle 2", outcome="declined", reason="weather", weather_at="base")
    assert request["asking"]["aircraft"] == "Condor 3"
    assert (await act("choose", aircraft="Falcon 1"))["asking"]["aircraft"] == "Falcon 1"

    [turndown] = request["turndowns"]
    assert turndown["id"] in (await act("answer", 409, aircraft="Falcon 1", outcome="accepted"))["detail"]
    await act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=12, turndowns_told=[turndown["id"]])
    await act("answer", 409, aircraft="Condor 3", outcome="accepted", turndowns_told=[turndown["id"]])

    request = await act("amend", changes={"landing_zone": "school field"})
    request = await act(f"notices/{request['notices'][-1]['id']}/acknowledge")
    assert (request["details"]["landing_zone"], request["notices"][-1]["status"]) == ("school field", "acknowledged")
    request = await act("progress", aircraft="Falcon 1", stage="en_route", eta_minutes=7)
    assert [(each["stage"], each["eta_minutes"]) for each in request["assignments"]] == [("en_route", 7)]
    assert (await api.get("/v1/aircraft")).json()[0]["request_id"] == request["id"]
    assert (await act("complete"))["state"] == "completed"
    assert (await api.get("/v1/aircraft")).json()[0]["request_id"] is None

    trail = (await api.get(f"{act.path}/trail")).json()
    by_hand = [each["type"].removeprefix("input.") for each in trail if each["by"] == "coordinator 1"]
    assert by_hand[:6] == ["paused", "skipped", "resumed", "declined", "chosen", "accepted"]
    assert all(each["reason"] for each in next(e for e in trail if e["type"] == "plan.made")["data"]["order"])
    assert "seed" not in json.dumps(trail)


async def test_a_wrong_action_names_its_cause(api):
    act = await opened(api)
    assert "by: is required" in (await api.post(f"{act.path}/pause", json={})).json()["detail"]
    assert "not in the roster" in (await act("skip", 422, aircraft="Heron 9"))["detail"]
    assert "reason" in (await act("answer", 422, aircraft="Falcon 1", outcome="declined"))["detail"]
    assert "patients" in (await act("amend", 422, changes={"patients": "many"}))["detail"]
    assert "sign" in (await act("amend", 422, changes={"location": {"coordinates": "39.2, 121.0"}}))["detail"]
    assert "not assigned" in (await act("progress", 409, aircraft="Falcon 1", stage="on_scene"))["detail"]
    assert "tier" in (await act("approve", 409, tier="nonesuch"))["detail"]


@both_databases
async def test_c12_an_unverified_cancellation_says_what_it_lacks_and_raises_an_alert(start):
    async with start("carc-445") as api:
        act = await opened(api)
        request = await act("cancel", role="on_scene_unit", ground="no_medical_need")
        assert (request["state"], request["ruling"]["missing"]) == ("calling", ["agency"])
        [alert] = (await api.get("/v1/alerts")).json()
        assert (
            await api.post(f"/v1/alerts/{alert['id']}/acknowledge", json={"by": "coordinator 1"})
        ).status_code == 204
        assert (await api.get("/v1/alerts")).json() == []
        request = await act("cancel", role="on_scene_unit", ground="no_medical_need", agency="Pine Ridge Fire")
        assert (request["state"], request["cancellations"][-1]["agency"]) == ("cancelled", "Pine Ridge Fire")


@both_databases
async def test_status_reports_change_who_is_called_until_they_expire(api):
    old = {"available": False, "reported_at": "2020-01-01T00:00:00Z"}
    assert (await api.put("/v1/aircraft/Eagle 2/status", json=old)).json()["status"]["expired"]
    await api.put("/v1/aircraft/Falcon 1/status", json={"available": False})
    await api.put(
        "/v1/aircraft/Condor 3/status", json={"available": True, "position": "39.2, -121.1", "airborne": True}
    )
    await (await opened(api))("skip", aircraft="Condor 3")
    assert api.dialed == ["Condor 3", "Eagle 2"]


INCIDENT = REQUEST | {"criteria": {"ground_response_minutes": 30}}


async def test_an_incident_is_only_advised_on_by_default(start):
    async with start("ventura-1202") as api:
        reply = (await api.post("/v1/incidents", json=INCIDENT)).json()
        assert (reply["decision"], reply["rule"], reply["request"], api.dialed) == ("response", "V1", None, [])


@both_databases
async def test_an_incident_starts_calls_once_where_the_center_has_chosen_that(start):
    async with start("ventura-1202", activation="call") as api:
        near = (await api.post("/v1/incidents", json=REQUEST | {"criteria": {"ground_response_minutes": 5}})).json()
        assert (near["decision"], api.dialed) == ("none", [])
        for _ in range(2):
            request = (await api.post("/v1/incidents", json=INCIDENT)).json()["request"]
        cancel = {"by": "CAD", "role": "on_scene_unit", "ground": "no_medical_need"}
        assert (await api.post(f"/v1/requests/{request['id']}/cancel", json=cancel)).json()["state"] == "cancelled"
        assert (await api.post("/v1/incidents", json=INCIDENT)).json()["request"] is None
        assert api.dialed == ["Falcon 1"]


@pytest.mark.parametrize("again", [{}, {"disputed": True}, {"role": "incident_commander"}])
async def test_cancelling_again_never_says_that_the_request_goes_on(api, again):
    act = await opened(api)
    await act("cancel", role="incident_commander")
    request = await act("cancel", **again)
    assert (request["state"], len(request["cancellations"]), request["alerts"]) == ("cancelled", 1, [])
    reason = "The request was already cancelled."
    assert request["ruling"] == {"verdict": "verified", "rule": None, "reason": reason, "missing": []}


async def test_a_cancellation_that_loses_a_race_to_a_verified_one_says_so_too(api):
    act = await opened(api)
    _, late = await asyncio.gather(act("cancel", role="incident_commander"), act("cancel"))
    assert (late["state"], late["ruling"]["verdict"]) == ("cancelled", "verified")


@pytest.mark.parametrize("path", ["/v1/requests", "/v1/incidents"])
@pytest.mark.parametrize("key", ["k" * 256, "k" * 255], ids=["too long", "reused"])
async def test_a_request_refused_for_its_idempotency_key_raises_an_alert(start, path, key):
    body = (REQUEST if path == "/v1/requests" else INCIDENT) | {"incident": "26-2"}
    async with start("ventura-1202", activation="call") as api:
        assert (await post(api, **{"Idempotency-Key": "k" * 255})).status_code == 202
        reply = await api.post(path, json=body, headers={"Idempotency-Key": key})
        assert (reply.status_code, reply.json()["errors"][0]["field"]) == (422, "Idempotency-Key")
        [alert] = api.dispatcher.board.center.alerts
        assert (alert.kind, alert.text[:14]) == ("request_refused", "Incident 26-2:")
