"""The environment of a gateway in a drill: Asterisk, the desks, CAD and Twilio, all on loopback."""

import asyncio
import contextlib
import secrets
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from pydantic import SecretStr

from gateway.config.settings import Secrets, Settings
from gateway.dispatch.roster import Roster
from gateway.drill.asterisk import Asterisk, free_ports, private_asterisk
from gateway.drill.cad import StandInCad
from gateway.drill.desks import CENTER_NUMBER, DESK_NUMBER, Desks
from gateway.drill.engines import Engines
from gateway.drill.scenario import Scenario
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


@contextlib.asynccontextmanager
async def environment(
    scenario: Scenario, roster: Roster, engines: Engines, data_dir: Path, port: int | None = None
) -> AsyncIterator[Environment]:
    cad, twilio = StandInCad(), StandInTwilio()
    port = port or free_ports(1)[0]
    twilio.inbound_url = f"http://127.0.0.1:{port}{INBOUND_PATH}"
    async with private_asterisk(engines.asterisk, scenario.keys) as asterisk, cad.listening(), twilio.listening():
        center = {"name": "Valley Dispatch", "callback_number": CENTER_NUMBER, "desk": DESK_NUMBER}
        settings = Settings.model_validate(
            {
                "center": center | {"policy": scenario.policy, "roster": scenario.roster},
                "storage": {"data_dir": data_dir},
                "http": {"port": port, "public_url": f"http://127.0.0.1:{port}"},
                "sms": {"account_sid": twilio.account_sid, "number": CENTER_NUMBER, "api_url": twilio.url},
                "radio": scenario.radio_channels(),
                "asterisk": {"url": asterisk.ari_url, "calls_per_second": 20},
                "cad": {"webhook_url": cad.url},
                "timing": scenario.timing,
            }
        )
        keys = Secrets(
            api_key=_API_KEY,
            ari_password=SecretStr(asterisk.ari_password),
            webhook_secret=SecretStr(cad.secret),
            twilio_auth_token=SecretStr(twilio.auth_token),
        )
        ari = Ari(asterisk.ari_url, "rotorcall", asterisk.ari_password, "desks")
        async with contextlib.aclosing(ari), asyncio.TaskGroup() as tasks:
            desks = Desks(ari, scenario, roster, engines.desks, twilio, tasks)
            listener = tasks.create_task(ari.listen(desks.arrived))
            await ari.connected.wait()
            yield Environment(asterisk, ari, desks, cad, twilio, settings, keys)
            listener.cancel()
            desks.stop()
