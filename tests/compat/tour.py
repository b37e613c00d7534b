"""A use of every route, which causes every type of webhook. It notes the fields that come back.

The release took the same tour, so whatever it gave can be looked for in today's replies.
"""

from prometheus_client.parser import text_string_to_metric_families

from tests.compat.released_site import until

SCENE = {"agency": "Pine Ridge Fire", "nature": "fall", "location": {"coordinates": "39.62, -121.40"}}
PAGE = "Incident #: 26-000900\nType: Rollover\nAddress: Hwy 70 at Ophir Rd\nLat/Long: 39.47, -121.57\n"
AIRCRAFT = ("Falcon 1", "Eagle 2", "Condor 3", "Raven 4", "Sparrow 6")
_REQUEST = "a request"
_KINDS = {bool: "boolean", int: "number", float: "number", str: "text", list: "list", dict: "object"}


def fields(value, path):
    """Each field's path and kind. A request is the same wherever it stands, so its inner fields have one path."""
    yield path
    if value is not None:
        yield f"{path}: {_KINDS[type(value)]}"
    if isinstance(value, list):
        for each in value:
            yield from fields(each, f"{path}[]")
    elif isinstance(value, dict):
        for name, each in value.items():
            if "attempts" in value and name != "ruling":
                yield f"{path}.{name}"
                yield from fields(each, f"{_REQUEST}.{name}")
            elif path.endswith("/trail 200[]") and name == "data":
                yield f"{path}.data"  # the manual names none of its fields
            else:
                yield from fields(each, f"{path}.{name}")


def metrics(text):
    for family in text_string_to_metric_families(text):
        yield f"{family.name}: {family.type}"
        for sample in family.samples:
            yield f"{sample.name}{{{','.join(sorted(sample.labels))}}}"
            yield from (
                f"{sample.name}{{{label}={value}}}"
                for label, value in sample.labels.items()
                if label in ("state", "check", "folder")
            )


async def tour(running, facts):
    replies = set()

    async def use(method, route, *values, expect=200, content=None, **body):
        sent = {"content": content} if content else {} if method == "GET" else {"json": body}
        reply = await running.http.request(method, route.format(*values), **sent)
        assert reply.status_code == expect, f"{method} {route}: {reply.text}"
        kind = reply.headers["content-type"].partition(";")[0] if reply.content else ""
        answer = reply.json() if "json" in kind else None
        replies.update(
            fields(answer, f"{method} {route} {expect}"), [f"{method} {route} {expect} is {kind or 'empty'}"]
        )
        return answer

    async def act(id, action, *values, **body):
        return await use("POST", "/v1/requests/{}/" + action, id, *values, by="position 4", **body)

    await use("GET", "/v1/requests")
    await act(facts["calling"]["id"], "cancel", role="incident_commander")
    await act(facts["assigned"]["id"], "complete")
    await use("PUT", "/v1/aircraft/{}/status", "Sparrow 6", available=True, position="39.79, -121.85", note="back")
    first = (await use("POST", "/v1/requests", expect=202, incident="26-000700", kind="standby", **SCENE))["id"]
    await act(first, "upgrade")
    await act(first, "approve", tier="no such tier", expect=409)
    await act(first, "choose", aircraft="Condor 3")
    await act(first, "answer", aircraft="Condor 3", outcome="checking")
    request = await act(first, "answer", aircraft="Condor 3", outcome="declined", reason="weather", weather_at="scene")
    told = [each["id"] for each in request["turndowns"]]
    await act(first, "answer", aircraft="Sparrow 6", outcome="accepted", eta_minutes=14, turndowns_told=told)
    await act(first, "progress", aircraft="Sparrow 6", stage="en_route", eta_minutes=11)
    await act(first, "progress", aircraft="Sparrow 6", stage="on_scene")
    request = await act(first, "amend", changes={"hazards": "loose cattle"})
    await act(first, "notices/{}/acknowledge", request["notices"][-1]["id"])
    await use("GET", "/v1/aircraft")
    await act(first, "cancel", role="other")
    await use("GET", "/v1/alerts")
    await act(first, "cancel", role="incident_commander", ground="no_medical_need", name="Jones IC")

    second = (await use("POST", "/v1/requests", expect=202, incident="26-000800", **SCENE))["id"]
    await act(second, "choose", aircraft="Ranger 7")
    await act(second, "answer", aircraft="Falcon 1", outcome="declined", reason="crew")
    for aircraft in ("Ranger 7", *AIRCRAFT):
        await running.http.post(f"/v1/requests/{second}/skip", json={"by": "position 4", "aircraft": aircraft})
    await running.request_when(second, "exhausted")
    alerts = await use("GET", "/v1/alerts")
    await use("POST", "/v1/alerts/{}/acknowledge", alerts[-1]["id"], by="position 4", expect=204)

    await use("POST", "/v1/incidents", incident="26-000850", criteria={"cpr_in_progress": True}, **SCENE)
    third = (await use("POST", "/v1/feeds/{}", "pages", content=PAGE, expect=202))["request_id"]
    request = await act(third, "pause")
    await act(third, "skip", aircraft=(request["asking"] or {"aircraft": "Sparrow 6"})["aircraft"])
    await running.request_when(third, "needs_coordinator")
    await act(third, "resume")
    await use("POST", "/v1/reload", by="position 4")
    await use("POST", "/v1/requests", expect=422, incident="26-000950", patients="many")
    await use("GET", "/v1/requests/{}", "r0", expect=404)
    flown = await use("GET", "/v1/requests/{}", facts["completed"]["id"])
    await use("GET", "/v1/requests/{}/trail", flown["id"])
    await use("GET", "/v1/calls/{}/recording", flown["attempts"][0]["call_id"])
    await use("POST", "/v1/calls/{}/take-over", flown["attempts"][0]["call_id"], by="position 4", expect=409)
    await use("GET", "/healthz")
    await use("GET", "/readyz", expect=503)

    # These two come of the calls that the release left unfinished.
    await until(lambda: {"call.ended", "transcript.completed"} <= {each["type"] for each in running.cad.received})

    async def none_waits():
        return not await running.get("/v1/deliveries?state=waiting")

    await until(none_waits)
    running.cad.rejects_with = 422
    await use("POST", "/v1/alerts/{}/acknowledge", (await running.get("/v1/alerts"))[0]["id"], by="CAD", expect=204)
    parked = await until(lambda: running.get("/v1/deliveries?state=parked"))
    await use("GET", "/v1/deliveries?state=parked")
    running.cad.rejects_with = None
    await use("POST", "/v1/deliveries/{}/replay", parked[0]["id"], by="position 4", expect=202)
    await until(none_waits)

    webhooks = {field for each in running.cad.received for field in fields(each, each["type"])}
    of_requests = {each for each in webhooks if each.startswith(_REQUEST)}
    return {
        "responses": sorted(replies | of_requests),
        "webhooks": sorted(webhooks - of_requests),
        "metrics": sorted(set(metrics((await running.http.get("/metrics")).text))),
        "openapi": await running.get("/v1/openapi.json"),
    }
