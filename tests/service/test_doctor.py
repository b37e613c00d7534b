"""`doctor` names the real cause of a failed check."""

import asyncio
from types import SimpleNamespace

import pytest

from gateway.service.doctor.asterisk import _check_endpoint
from gateway.service.doctor.checks import _check_cad
from gateway.telephony.ari import AriError


def failing(error):
    async def fail(*arguments, **options):
        raise error

    return fail


async def test_a_cad_that_never_answers_is_said_to(monkeypatch):
    monkeypatch.setattr(asyncio, "open_connection", failing(TimeoutError()))
    finding = await _check_cad(SimpleNamespace(cad=SimpleNamespace(webhook_url="https://cad.invalid/hook")))
    assert (finding.result, "port 443: no answer." in finding.detail) == ("failed", True)


@pytest.mark.parametrize("status", [404, 503, None])
async def test_an_endpoint_is_called_missing_only_if_asterisk_says_so(status):
    finding = await _check_endpoint(SimpleNamespace(endpoint_state=failing(AriError("No", status))), "desk", "desk")
    assert (finding.result, "Add it to pjsip.conf" in finding.detail) == ("failed", status == 404)
