"""Loading the prompts, with a center's own wording checked before it can reach a call."""

import re
from pathlib import Path

from jinja2 import TemplateError, meta

from gateway.config.pronunciations import load_pronouncer
from gateway.dialog.phrasebook import ENVIRONMENT, Phrasebook
from gateway.errors import InputError
from gateway.files import read_toml, shipped

# What a center's wording may not leave out, because a promise rests on its being said.
REQUIRED = {
    "calls.toml": {
        "turndown": {"provider", "ago", "reason"},
        "turndown_cause": {"reason", "ago"},
        "turndown_by": {"provider", "aircraft", "ago"},
        "condition_read_back": {"aircraft", "condition", "minutes"},
        "delay_read_back": {"minutes"},
        "other_request": {"incident"},
        "others_read_back": {"aircraft", "reason"},
        "until_read_back": {"aircraft", "hour", "minute"},
        "reason_words": {"reason", "weather_at"},
        "read_back": {"aircraft", "eta"},
        "eta_read_back": {"eta"},
        "fact_kind": {"standby", "aircraft"},
        "fact_coordinates": {"latitude", "longitude"},
        "fact_hazards": {"value"},
        "released": {"aircraft"},
    },
    "texts.toml": {
        "offer": {"standby", "aircraft", "turndowns", "facts", "code"},
        "turndown": {"provider", "minutes", "reason"},
        "facts": {"conditions"},
        "late_turndown": {"turndowns"},
        "released": {"aircraft"},
    },
}
# Shorter ways to say a prompt. They would hide a center's own wording of it, so they are then left empty.
_SHORT_FORMS = {
    "calls.toml": {
        **{name: f"{name}_short" for name in ("gate", "decision", "eta", "confirm", "reason", "weather_at")},
        "turndown": "turndown_cause",
    }
}
OPT_OUT_WORDS = ("STOP", "STOPALL", "UNSUBSCRIBE", "CANCEL", "END", "QUIT", "REVOKE", "OPTOUT")
"""Twilio takes any of these, sent alone, as a wish to get no more texts."""
_ASKS_TO_OPT_OUT = re.compile(
    rf"\b({'|'.join(OPT_OUT_WORDS)})\b|(?i:\b(?:reply|text|send)\W+({'|'.join(OPT_OUT_WORDS)})\b)"
)
_OPT_OUT_NOTICE = re.compile(
    r"\b(?:(?:reply|text|send)\W+)?(?:STOP|UNSUBSCRIBE|OPTOUT)\W{1,3}(?:at any ?time\W+)?(?:to|=)?\W*"
    r"(?:(?:opt\W?out|unsubscribe)(?! (?:of|from) )|(?:(?:opt\W?out|unsubscribe) (?:of|from)|stop|end|cancel) "
    r"(?:\w+ ){0,2}(?:texts|messages|msgs|alerts|sms))\b",
    re.IGNORECASE,
)


def opt_out_problem(wording: str) -> str | None:
    """A text may name an opt-out word only to say that it turns texts off."""
    if found := _ASKS_TO_OPT_OUT.search(_OPT_OUT_NOTICE.sub(" ", wording)):
        return (
            f"invites the reply {found[1] or found[2]}, which would turn that provider's texts off. "
            'For a notice of that, write "Reply STOP to opt out"'
        )
    return None


def load_phrasebook(
    center: str, callback_number: str, override_folder: Path | None = None, file: str = "calls.toml"
) -> Phrasebook:
    return Phrasebook(load_templates(file, override_folder), load_pronouncer(override_folder), center, callback_number)


def load_templates(file: str, override_folder: Path | None = None) -> dict[str, str]:
    templates: dict[str, str] = read_toml(shipped("prompts") / file)
    if override_folder and not override_folder.is_dir():
        raise InputError(f"{override_folder}: is not a folder of prompts")
    if override_folder and (path := override_folder / file).exists():
        own = read_toml(path)
        for name, source in own.items():
            if problem := _problem(file, name, source, templates):
                raise InputError(f"{path}: {name}: {problem}")
        reworded = {name: source for name, source in own.items() if source.split() != templates[name].split()}
        hidden = {short: "" for name, short in _SHORT_FORMS.get(file, {}).items() if name in reworded}
        templates |= hidden | reworded
    return templates


def _problem(file: str, name: str, source: object, templates: dict[str, str]) -> str | None:
    if name not in templates:
        return "is not the name of a prompt"
    if not isinstance(source, str) or not source.strip():
        return "must be text to say"
    if file == "texts.toml" and (problem := opt_out_problem(source)):
        return problem
    allowed = values_in(templates[name]) | {"center"}
    try:
        used = values_in(source)
        if unknown := used - allowed:
            return f"uses {min(unknown)}, but can use only {', '.join(sorted(allowed))}"
        for sample in ("sample", ""):
            ENVIRONMENT.from_string(source).render(dict.fromkeys(allowed, sample))
    except (TemplateError, TypeError, ValueError, ArithmeticError) as error:
        return f"is not a valid template: {error}"
    if missing := REQUIRED.get(file, {}).get(name, set()) - used:
        return f"must say {', '.join(sorted(missing))}"
    return None


def values_in(source: str) -> set[str]:
    return meta.find_undeclared_variables(ENVIRONMENT.parse(source))
