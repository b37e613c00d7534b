"""Checks of each Asterisk: its version, modules and dialplan, and the endpoints that the configuration names."""

import contextlib

from gateway.config.settings import Secrets, Settings
from gateway.telephony import fallback
from gateway.telephony.ari import Ari, AriError
from gateway.telephony.versions import NEEDED, is_usable

Result = tuple[bool | None, str]
"""Whether a check passed, or None for a warning, and what was found or how to mend it."""
_OUTDATED = (
    "it is from an earlier release, and cannot tell a spam block from a busy line. Run `rotorcall init` in an empty "
    "folder, and carry the changes in asterisk/ over to your own files."
)


async def check_installation(settings: Settings, secrets: Secrets) -> dict[str, Result]:
    """Each check by its name. No call is placed."""
    asterisk, results = settings.asterisk, {}
    for number, url in enumerate(asterisk.urls, 1):
        ari = Ari(url, asterisk.user, secrets.ari_password.get_secret_value(), asterisk.app)
        async with contextlib.aclosing(ari):
            server, suffix = (f"asterisk {number}", f" on Asterisk {number}") if number > 1 else ("asterisk", "")
            usable, _ = results[server] = await _check_server(ari)
            if usable and await _is_outdated(ari):
                results[f"dialplan{suffix}"] = None, _OUTDATED
            for check, name in _endpoints(settings) if usable else ():
                results[check + suffix] = await _check_endpoint(ari, check, name)
    return results


def _endpoints(settings: Settings) -> list[tuple[str, str]]:
    phones = {"desk": settings.center.desk} | {f"radio {each.name}": each.endpoint for each in settings.radio}
    phones |= {f"desk {each.name}": each.desk for each in settings.jurisdiction if each.desk}
    return [
        ("trunk", settings.asterisk.trunk),
        *((f"trunk {name}", name) for name in settings.asterisk.backup_trunks),
        *((check, each.removeprefix("PJSIP/")) for check, each in phones.items() if each.startswith("PJSIP/")),
    ]


async def _check_server(ari: Ari) -> Result:
    try:
        version, modules, has_dialplan = await ari.version(), await ari.module_names(), await fallback.has_dialplan(ari)
    except AriError as error:
        mend = f"Start it with the files that `rotorcall init` wrote, and check asterisk.url ({ari.url})."
        if error.status == 401:
            mend = "asterisk.user and ROTORCALL_ARI_PASSWORD must match its ari.conf."
        return False, f"{error}. {mend}"
    if not is_usable(version) or "chan_websocket.so" not in modules:
        return False, f"this is {version}. Install and load {NEEDED}."
    if missing := [each for each in fallback.MODULES if each not in modules]:
        return False, f"its dialplan needs {', '.join(missing)}. Load them in modules.conf."
    if not has_dialplan:
        return False, "it lacks the extensions.conf that `rotorcall init` writes, with its globals."
    return True, version


async def _is_outdated(ari: Ari) -> bool:
    with contextlib.suppress(AriError):
        return not await fallback.reports_refusals(ari)
    return False


async def _check_endpoint(ari: Ari, check: str, name: str) -> Result:
    try:
        state = await ari.endpoint_state("PJSIP", name)
    except AriError as error:
        if error.status != 404:
            return False, f"{error}. The endpoint {name} could not be checked."
        return False, f"Asterisk has no PJSIP endpoint named {name}. Add it to pjsip.conf."
    if state != "offline":
        return True, f"Asterisk has the endpoint {name}"
    mend = "Register the phone, or check its contact."
    if check.startswith("trunk"):
        mend = "Check its contact. If the carrier answers no OPTIONS ping, remove qualify_frequency from pjsip.conf."
    return False, f"the endpoint {name} is offline. {mend}"
