"""Metrics and the heartbeat."""

import asyncio
import re
import threading
import time
from pathlib import Path

import httpx
import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families
from structlog.testing import capture_logs

from gateway.config.settings import Settings, load_secrets
from gateway.config.storage import StorageSettings
from gateway.dispatch.cascade import events
from gateway.errors import InputError
from gateway.manual import outputs
from gateway.service.watch import metrics as module
from gateway.service.watch.heartbeat import Heartbeat
from gateway.service.watch.metrics import Metrics
from gateway.store import keys
from gateway.store.database import Unavailable
from tests.conftest import both_databases
from tests.dialog.phones import REQUEST

ROOT = Path(__file__).parents[2]
BY = {"by": "coordinator 1"}
TOKEN = "a-token-in-the-path"


@pytest.fixture
def metrics(api, tmp_path):
    storage = StorageSettings(data_dir=tmp_path, recordings_dir=tmp_path / "not mounted")
    made = Metrics(api.dispatcher, storage, api.app.state.context.readiness, lambda: True, lambda: 2)
    api.app.include_router(made.router())
    return made


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


async def scrape(api, **options):
    """Each sample's value, by its name without the prefix and its label's value."""
    reply = await api.get("/metrics", **options)
    assert reply.status_code == 200, reply.text
    samples = [each for family in text_string_to_metric_families(reply.text) for each in family.samples]
    return {" ".join([each.name.removeprefix("rotorcall_"), *each.labels.values()]): each.value for each in samples}


@both_databases
async def test_the_metrics_follow_a_request_and_hold_nothing_from_it(api, metrics, monkeypatch):
    idle = await scrape(api)
    assert [idle[name] for name in ("ready asterisk", "ready database", "lead", "calls_in_progress")] == [0, 1, 1, 2]
    assert (idle["disk_free_bytes data"] > 0, "disk_free_bytes recordings" in idle) == (True, False)
    assert [value for name, value in idle.items() if name.startswith("oldest")] == [0, 0, 0]

    now = time.time() - 100
    monkeypatch.setattr(api.dispatcher.clock, "now", lambda: now)
    request = (await api.post("/v1/requests", json=REQUEST | {"kind": "standby"})).json()
    await api.post("/v1/requests", json={"incident": "26-9"})

    async def act(action, **body):
        assert (await api.post(f"/v1/requests/{request['id']}/{action}", json=BY | body)).is_success

    now += 20
    found = await scrape(api)
    assert [found[name] for name in ("requests calling", "oldest_unassigned_seconds")] == [1, pytest.approx(20)]
    assert [found[name] for name in ("alerts", "oldest_alert_seconds")] == [1, pytest.approx(20)]
    assert found["deliveries waiting"] == len((await api.get("/v1/deliveries")).json()) > 0
    assert found["oldest_delivery_seconds"] >= 100

    call = {"at": 0, "request_id": request["id"], "call_id": request["attempts"][0]["call_id"]}
    await api.dispatcher.submit(events.Unreached(**call, aircraft="Falcon 1", outcome="busy", detail="busy"))
    await api.dispatcher.submit(events.CallEnded(**call))
    await act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=9)
    found = await scrape(api)
    assert [found[name] for name in ("requests calling", "requests assigned", "oldest_unassigned_seconds")] == [0, 1, 0]
    assert [found[f"attempts_total {outcome}"] for outcome in ("busy", "accepted", "voicemail")] == [1, 1, 0]

    now += 600
    await act("upgrade")
    await act("answer", aircraft="Falcon 1", outcome="accepted", eta_minutes=9)
    await act("skip", aircraft="Falcon 1")
    now += 7
    found = await scrape(api)
    assert found["oldest_unassigned_seconds"] == pytest.approx(7)
    assert [found[f"time_to_assignment_seconds_{name}"] for name in ("count", "sum")] == [1, pytest.approx(20)]
    assert found.keys() == idle.keys()


async def test_every_metric_that_a_rule_or_the_docs_name_is_exported_and_all_are_documented(api, metrics):
    text = (await api.get("/metrics")).text
    families = [each for each in text_string_to_metric_families(text) if not each.name.endswith("_created")]
    exported = {each.name for each in families} | {sample.name for each in families for sample in each.samples}
    [group] = yaml.safe_load((ROOT / "deploy/prometheus-alerts.yml").read_text())["groups"]
    rules, docs = " ".join(each["expr"] for each in group["rules"]), outputs.metrics().markdown
    for source in (rules, docs):
        named = set(re.findall(r"\b(?:rotorcall|process)_\w+", source))
        assert (len(named) > 10, named - exported) == (True, set())
    assert [each.name for each in families if each.name.startswith("rotorcall") and each.name not in docs] == []
    assert [each for each in re.findall(r'\{((?:state|outcome)="\w+")', rules) if each not in text] == []


@pytest.mark.parametrize("fault", ["refuses", "hangs"])
async def test_with_the_database_away_a_key_that_was_good_still_gets_the_metrics(api, metrics, monkeypatch, fault):
    database, scopes = api.dispatcher.database, {"used": "read", "unused": "read", "revoked": "read", "other": "act"}
    key = await database.run(lambda db: {name: keys.add(db, name, [scope], "tests") for name, scope in scopes.items()})

    async def statuses(*names):
        return [(await api.get("/metrics", headers=bearer(key.get(each, each)))).status_code for each in names]

    assert await statuses("used", "revoked", "other", "wrong") == [200, 200, 403, 401]
    await database.run(lambda db: keys.revoke(db, "revoked", "tests"))
    assert await statuses("revoked") == [401]

    async def away(work):
        await asyncio.sleep(3600 if fault == "hangs" else 0)
        raise Unavailable("connection refused")

    monkeypatch.setattr(module, "_PATIENCE_SECONDS", 0.05)
    for name in ("run", "read", "look_up"):
        monkeypatch.setattr(database, name, away)
    found = await scrape(api, headers=bearer(key["used"]))
    assert ("requests calling" in found, "deliveries waiting" in found) == (True, False)
    assert await statuses("unused", "revoked", "other", "wrong") == [503] * 4


async def test_a_blocked_event_loop_shows_as_lag(api, metrics):
    watching = asyncio.create_task(metrics.watch_lag())
    await asyncio.sleep(0)
    threading.Event().wait(0.4)
    while not (found := await scrape(api))["event_loop_lag_seconds_count"]:
        pass
    watching.cancel()
    assert found["event_loop_lag_seconds_sum"] >= 0.14


async def test_the_heartbeat_goes_only_while_ready_and_its_url_is_never_logged():
    checks, asked, answers = {"asterisk": True}, [], [200, 500, httpx.ConnectError(f"no route to /{TOKEN}"), 200]

    async def readiness():
        return checks

    def monitor(request):
        asked.append((request.method, request.url.path))
        if isinstance(answer := answers.pop(0), Exception):
            raise answer
        return httpx.Response(answer)

    heartbeat = Heartbeat(f"http://127.0.0.1/{TOKEN}", 60, readiness)
    heartbeat._client = httpx.AsyncClient(transport=httpx.MockTransport(monitor))
    with capture_logs() as logged:
        pauses = []
        for checks["asterisk"] in (True, False, False, True, True, True):
            pauses.append(await heartbeat.work())
    assert (asked, pauses) == ([("GET", f"/{TOKEN}")] * 4, [60, 10, 10, 10, 10, 60])
    assert [each.get("cause") for each in logged] == ["not ready: asterisk", "HTTP 500", "ConnectError", None]


def test_a_wrong_heartbeat_url_in_the_environment_is_named_and_not_quoted(tmp_path):
    lines = f"ROTORCALL_API_KEY={'k' * 16}\nROTORCALL_ARI_PASSWORD=p\nROTORCALL_HEARTBEAT_URL=ping/{TOKEN}\n"
    (tmp_path / "rotorcall.env").write_text(lines)
    center = {"name": "Valley", "callback_number": "530-555-0100", "desk": "PJSIP/desk", "policy": "p", "roster": "r"}
    with pytest.raises(InputError, match="ROTORCALL_HEARTBEAT_URL: must be an address") as refusal:
        load_secrets(tmp_path / "rotorcall.toml", Settings(center=center))
    assert TOKEN not in str(refusal.value)
