"""`doctor` names the real cause of a failed check."""

import asyncio
from types import SimpleNamespace

import pytest

from gateway.service.doctor.checks import _check_cad
from gateway.telephony.ari import AriError
from gateway.telephony.checks import _check_endpoint


def failing(error):
    async def fail(*arguments, **options):
        raise error

    return fail


async def test_a_cad_that_never_answers_is_said_to(monkeypatch):
    monkeypatch.setattr(asyncio, "open_connection", failing(TimeoutError()))
    finding = await _check_cad("cad", "cad.webhook_url", "https://cad.invalid/hook")
    assert (finding.result, "port 443: no answer." in finding.detail) == ("failed", True)


@pytest.mark.parametrize("status", [404, 503, None])
async def test_an_endpoint_is_called_missing_only_if_asterisk_says_so(status):
    ok, detail = await _check_endpoint(SimpleNamespace(endpoint_state=failing(AriError("No", status))), "desk", "desk")
    assert (ok, "Add it to pjsip.conf" in detail) == (False, status == 404)
