"""The ARI client against Asterisk's own description of its API."""

import asyncio
import contextlib
import inspect
import json
import re

import httpx
import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from gateway.drill import asterisk_install
from gateway.drill.asterisk import free_ports
from gateway.telephony import ari as module
from gateway.telephony.ari import Ari, AriError
from gateway.telephony.causes import why_not_connected
from gateway.telephony.versions import is_usable

CALLS = {
    "version": (),
    "module_names": (),
    "endpoint_state": ("PJSIP", "trunk"),
    "channel_ids": (),
    "bridge_ids": (),
    "originate": ("c1", "PJSIP/+15305550101@trunk", "+15305550100", 30),
    "set_variable": ("c1", "TIMEOUT(absolute)", "30"),
    "context_of": ("c1",),
    "global_variable": ("A",),
    "set_global_variable": ("A", "1"),
    "follow_all_channels": (),
    "variable": ("c1", "CHANNEL(audionativeformat)"),
    "rtp_statistics": ("c1",),
    "ring": ("c1",),
    "answer": ("c1",),
    "hang_up": ("c1", "busy"),
    "send_keys": ("c1", "1#"),
    "continue_in": ("c1", "drill-softphone"),
    "open_media": ("m1",),
    "bridge": ("b1", "c1", "m1"),
    "snoop": ("c1", "s1"),
    "remove_bridge": ("b1",),
}


@pytest.fixture(scope="module")
def swagger():
    files = (asterisk_install.ensure().data / "rest-api").glob("*.json")
    return [json.loads(path.read_text()) for path in files if path.stem != "resources"]


@contextlib.asynccontextmanager
async def answered_by(reply):
    async with (
        RawTestServer(reply) as server,
        contextlib.aclosing(Ari(f"http://127.0.0.1:{server.port}", "rotorcall", "secret", "rotorcall")) as ari,
    ):
        ari.connected.set()
        yield ari


def check(request, swagger):
    path = request.url.path.removeprefix("/ari")
    operations = [
        (api["path"].count("{"), operation)
        for resource in swagger
        for api in resource["apis"]
        for operation in api["operations"]
        if operation["httpMethod"] == request.method and re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", api["path"]), path)
    ]
    assert operations, f"ARI has no {request.method} {path}"
    _, operation = min(operations, key=lambda each: each[0])
    known = {each["name"]: each for each in operation.get("parameters", []) if each["paramType"] == "query"}
    assert {name for name, each in known.items() if each.get("required")} <= set(request.url.params) <= set(known)
    for name, value in request.url.params.items():
        assert value in known[name].get("allowableValues", {}).get("values", [value])
        assert known[name]["dataType"] != "int" or value.isdigit()


def test_every_operation_of_the_client_is_checked():
    methods = {name for name, _ in inspect.getmembers(Ari, inspect.iscoroutinefunction) if not name.startswith("_")}
    assert methods - {"aclose", "listen"} == set(CALLS)


@pytest.mark.parametrize("name", CALLS)
async def test_requests_match_the_swagger_files(name, swagger):
    sent = []

    async def reply(request):
        sent.append(httpx.Request(request.method, str(request.url)))
        return web.Response(status=204 if name in ("bridge", "follow_all_channels") else 500)

    async with answered_by(reply) as ari:
        with contextlib.suppress(AriError):
            await getattr(ari, name)(*CALLS[name])
    assert sent
    for request in sent:
        check(request, swagger)


def test_the_check_rejects_a_parameter_that_ari_lacks(swagger):
    with pytest.raises(AssertionError):
        check(httpx.Request("POST", "http://127.0.0.1/ari/channels?endpoint=x&caller_id=1"), swagger)


def test_the_events_and_fields_that_we_read_exist(swagger):
    models = {name: set(model["properties"]) for resource in swagger for name, model in resource["models"].items()}
    read = {
        "StasisStart": {"args", "channel"},
        "StasisEnd": {"channel"},
        "Dial": {"peer", "dialstatus", "forwarded"},
        "ChannelHold": {"channel"},
        "ChannelUnhold": {"channel"},
        "ChannelCallerId": {"channel"},
        "ChannelUserevent": {"channel", "userevent"},
        "ChannelDtmfReceived": {"digit", "channel"},
        "ChannelDestroyed": {"cause", "tech_cause", "channel"},
        "ApplicationReplaced": set(),
        "Channel": {"id", "caller", "channelvars", "dialplan"},
        "Event": {"timestamp"},
        "DialplanCEP": {"context"},
    }
    assert {name: fields - models[name] for name, fields in read.items()} == {name: set() for name in read}


async def test_nothing_is_dialed_while_the_event_socket_is_down():
    async def reply(request):
        return web.Response()

    async with answered_by(reply) as ari:
        ari.connected.clear()
        with pytest.raises(AriError, match="not connected"):
            await ari.originate(*CALLS["originate"])


async def test_values_reach_asterisk_as_they_are():
    async def reply(request):
        return web.json_response({"value": request.query["variable"]})

    async with answered_by(reply) as ari:
        for text in ("PJSIP/+15305550101@trunk", "1#*w", "a&b=c;d %41 é"):
            assert await ari.global_variable(text) == text


@pytest.mark.parametrize("fault", ["hangs up", "says nothing"])
async def test_an_unanswered_dial_is_sent_once_and_may_have_rung(monkeypatch, fault):
    sent = []

    async def reply(request):
        sent.append(request.method)
        if request.method == "POST" and fault == "hangs up":
            request.transport.abort()
        elif request.method == "POST":
            await asyncio.sleep(60)
        return web.json_response([])

    monkeypatch.setattr(module, "_REQUEST_SECONDS", 2)
    async with answered_by(reply) as ari:
        await ari.channel_ids()  # a connection that is used again is the kind that a client would retry on
        with pytest.raises(AriError) as failure:
            await ari.originate(*CALLS["originate"])
    assert (sent, failure.value.maybe_done, failure.value.status) == (["GET", "POST"], True, None)


async def test_a_dial_that_found_no_asterisk_cannot_have_rung():
    async with contextlib.aclosing(Ari(f"http://127.0.0.1:{free_ports(1)[0]}", "rotorcall", "secret", "a")) as ari:
        ari.connected.set()
        with pytest.raises(AriError) as failure:
            await ari.originate(*CALLS["originate"])
    assert not failure.value.maybe_done


@pytest.mark.parametrize(
    ("cause", "sip", "rang", "timed_out", "outcome"),
    [
        (17, 486, False, False, "busy"),
        (17, 603, True, False, "busy"),
        (21, 603, True, False, "failed"),
        (127, 607, True, False, "failed"),
        (19, 480, True, True, "no_answer"),
        (19, 480, False, False, "no_answer"),
        (19, 480, False, True, "failed"),
        (18, 408, False, False, "failed"),
        (21, 403, False, False, "failed"),
        (34, 503, False, False, "failed"),
        (1, 404, False, False, "failed"),
    ],
)
def test_our_trunks_faults_are_never_the_providers(cause, sip, rang, timed_out, outcome):
    assert why_not_connected(cause, sip, rang=rang, timed_out=timed_out).outcome == outcome


def test_only_releases_with_json_media_control_are_used():
    usable = [
        each for each in ("18.26.0", "20.17.0", "20.18.0", "21.12", "22.7.0", "22.10.1", "24.0", "?") if is_usable(each)
    ]
    assert usable == ["20.18.0", "22.10.1", "24.0"]


@pytest.mark.parametrize(
    ("sip", "phrase", "seconds", "blocked"),
    [(603, "Decline", 1, True), (603, "Decline", 10, False), (603, "Network Blocked", 10, True), (607, "", 10, True)],
)
def test_a_phone_that_rang_out_with_603_is_not_rung_again_as_if_it_were_blocked(sip, phrase, seconds, blocked):
    found = why_not_connected(21, sip, rang=True, timed_out=False, phrase=phrase, rang_seconds=seconds)
    assert (found.blocked, found.try_other_trunk) == (blocked, blocked)
    assert found.outcome == ("failed" if blocked else "no_answer")
