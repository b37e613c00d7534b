"""The environment of a gateway in a drill: Asterisk, the desks, CAD and Twilio, all on loopback."""

import asyncio
import contextlib
import secrets
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from pydantic import SecretStr

from gateway.config.settings import Secrets, Settings
from gateway.dispatch.jurisdictions import CENTER
from gateway.dispatch.roster import Roster
from gateway.drill.asterisk import Asterisk, free_ports, private_asterisk
from gateway.drill.cad import StandInCad
from gateway.drill.desks import CENTER_NUMBER, DESK_NUMBER, Desks
from gateway.drill.engines import Engines
from gateway.drill.scenario import CENTER_NAME, Scenario
from gateway.drill.twilio import StandInTwilio
from gateway.sms.callbacks import INBOUND_PATH
from gateway.telephony.ari import Ari

# One for the process, so that it still works after the console has started another scenario.
_API_KEY = SecretStr(secrets.token_urlsafe(24))


@dataclass(frozen=True)
class Environment:
    """The running stand-ins, and the settings by which a gateway reaches them."""

    asterisk: Asterisk
    ari: Ari
    desks: Desks
    cad: StandInCad
    twilio: StandInTwilio
    settings: Settings
    """Made here and never read from a center's files, so a drill cannot reach a real trunk, CAD or Twilio."""
    secrets: Secrets
    county_cads: dict[str, StandInCad]
    """By jurisdiction. `cad` is the center's, and is sent every county's webhooks."""


@contextlib.asynccontextmanager
async def environment(
    scenario: Scenario, roster: Roster, engines: Engines, data_dir: Path, port: int | None = None
) -> AsyncIterator[Environment]:
    cad, twilio = StandInCad(), StandInTwilio()
    port = port or free_ports(1)[0]
    twilio.inbound_url = f"http://127.0.0.1:{port}{INBOUND_PATH}"
    county_cads = {each.name: StandInCad() for each in scenario.jurisdiction}
    every = (*county_cads, CENTER) if county_cads else ()
    async with contextlib.AsyncExitStack() as stack:
        asterisk = await stack.enter_async_context(private_asterisk(engines.asterisk, scenario.keys))
        for stand_in in (cad, *county_cads.values()):
            await stack.enter_async_context(stand_in.listening())
        await stack.enter_async_context(twilio.listening())
        center = {"name": CENTER_NAME, "callback_number": CENTER_NUMBER, "desk": DESK_NUMBER}
        settings = Settings.model_validate(
            {
                "center": center | {"policy": scenario.policy, "roster": scenario.roster},
                "storage": {"data_dir": data_dir},
                "http": {"port": port, "public_url": f"http://127.0.0.1:{port}"},
                "sms": {"account_sid": twilio.account_sid, "number": CENTER_NUMBER, "api_url": twilio.url},
                "radio": [each.model_copy(update={"jurisdictions": every}) for each in scenario.radio_channels()],
                # The desks share the gateway's event loop, and can hold it up.
                "asterisk": {"url": asterisk.ari_url, "calls_per_second": 20, "fallback_seconds": 9},
                "cad": {"webhook_url": cad.url, "jurisdictions": every},
                "jurisdiction": [{"name": name, "webhook_url": each.url} for name, each in county_cads.items()],
                "timing": scenario.timing,
            }
        )
        keys = Secrets(
            api_key=_API_KEY,
            ari_password=SecretStr(asterisk.ari_password),
            webhook_secret=SecretStr(cad.secret),
            jurisdiction_secrets={name: SecretStr(each.secret) for name, each in county_cads.items()},
            twilio_auth_token=SecretStr(twilio.auth_token),
        )
        ari = Ari(asterisk.ari_url, "rotorcall", asterisk.ari_password, "desks")
        async with contextlib.aclosing(ari), asyncio.TaskGroup() as tasks:
            desks = Desks(ari, scenario, roster, engines.desks, twilio, tasks)
            listener = tasks.create_task(ari.listen(desks.arrived))
            await ari.connected.wait()
            yield Environment(asterisk, ari, desks, cad, twilio, settings, keys, county_cads)
            listener.cancel()
            desks.stop()
