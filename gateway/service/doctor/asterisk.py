"""Checking each Asterisk: its version, modules and dialplan, and the endpoints that the configuration names."""

import contextlib

from gateway.config.settings import Secrets, Settings
from gateway.service.doctor.finding import Finding
from gateway.telephony import fallback
from gateway.telephony.ari import Ari, AriError
from gateway.telephony.versions import NEEDED, is_usable


async def check_asterisks(settings: Settings, secrets: Secrets) -> list[Finding]:
    asterisk, findings = settings.asterisk, []
    for number, url in enumerate(asterisk.urls, 1):
        ari = Ari(url, asterisk.user, secrets.ari_password.get_secret_value(), asterisk.app)
        async with contextlib.aclosing(ari):
            suffix = f" on Asterisk {number}" if number > 1 else ""
            findings.append(server := await _check_server(ari, "asterisk" + (f" {number}" if number > 1 else "")))
            if server.result == "ok":
                findings += [await _check_endpoint(ari, check + suffix, name) for check, name in _endpoints(settings)]
    return findings


def _endpoints(settings: Settings) -> list[tuple[str, str]]:
    phones = {"desk": settings.center.desk} | {f"radio {each.name}": each.endpoint for each in settings.radio}
    return [
        ("trunk", settings.asterisk.trunk),
        *((f"trunk {name}", name) for name in settings.asterisk.backup_trunks),
        *((check, each.removeprefix("PJSIP/")) for check, each in phones.items() if each.startswith("PJSIP/")),
    ]


async def _check_server(ari: Ari, check: str) -> Finding:
    try:
        version, modules, has_dialplan = await ari.version(), await ari.module_names(), await fallback.has_dialplan(ari)
    except AriError as error:
        mend = f"Start it with the files that `rotorcall init` wrote, and check asterisk.url ({ari.url})."
        if error.status == 401:
            mend = "asterisk.user and ROTORCALL_ARI_PASSWORD must match its ari.conf."
        return Finding(check, "failed", f"{error}. {mend}")
    if not is_usable(version) or "chan_websocket.so" not in modules:
        return Finding(check, "failed", f"this is {version}. Install and load {NEEDED}.")
    if missing := [each for each in fallback.MODULES if each not in modules]:
        return Finding(check, "failed", f"its dialplan needs {', '.join(missing)}. Load them in modules.conf.")
    if not has_dialplan:
        return Finding(check, "failed", "it lacks the extensions.conf that `rotorcall init` writes, with its globals.")
    return Finding(check, "ok", version)


async def _check_endpoint(ari: Ari, check: str, name: str) -> Finding:
    try:
        state = await ari.endpoint_state("PJSIP", name)
    except AriError as error:
        if error.status != 404:
            return Finding(check, "failed", f"{error}. The endpoint {name} could not be checked.")
        return Finding(check, "failed", f"Asterisk has no PJSIP endpoint named {name}. Add it to pjsip.conf.")
    if state != "offline":
        return Finding(check, "ok", f"Asterisk has the endpoint {name}")
    mend = "Register the phone, or check its contact."
    if check.startswith("trunk"):
        mend = "Check its contact. If the carrier answers no OPTIONS ping, remove qualify_frequency from pjsip.conf."
    return Finding(check, "failed", f"the endpoint {name} is offline. {mend}")
