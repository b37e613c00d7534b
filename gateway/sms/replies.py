"""What a provider's text means, by the same grammars as speech. No I/O."""

import re

from gateway.config.prompts import OPT_OUT_WORDS
from gateway.dialog.grammar import Grammar
from gateway.dialog.meaning import Meaning
from gateway.dispatch.cascade.commands import Brief
from gateway.dispatch.roster import Roster
from gateway.sms.codes import CODE

_OPT_IN_WORDS = ("START", "UNSTOP", "HELP", "INFO")


def _keyword(body: str) -> str:
    return re.sub(r"[\W_]+", "", body).upper()


def opts_out(body: str) -> bool:
    return _keyword(body) in OPT_OUT_WORDS


def needs_no_answer(body: str, grammar: Grammar) -> bool:
    """A word that Twilio answers itself, or a bare "copy" or "thanks"."""
    acknowledges = grammar.understand(body, "acknowledge").intent == "yes"
    return _keyword(body) in _OPT_IN_WORDS or (acknowledges and grammar.understand(body, "decision").intent != "accept")


def codes_in(body: str) -> list[str]:
    return [f"{letter.upper()}{digits}" for letter, digits in CODE.findall(body)]


def meaning_of(body: str, code: str, brief: Brief, grammar: Grammar, roster: Roster) -> Meaning:
    """`accept`, `decline`, `wait`, `answer` (an ETA or lift-off), `human` (questions too), or `unclear`."""
    # An auto-responder or a phone's "Liked ..." that quotes our text holds the code, and every word that we ask for.
    if codes_in(body).count(code) > 1:
        return Meaning("unclear")
    words = CODE.sub(lambda found: " " if f"{found[1].upper()}{found[2]}" == code else found[0], body)
    asked = brief.aircraft
    others = roster.sisters(asked)
    assigned, standby = brief.status == "assigned", brief.request.kind == "standby"
    # As a separator a plus means nothing. But from a crew on its way, "+10" is a delay and no ETA.
    words = re.sub(r"\+(?!\d)" if assigned else r"\+", " ", words)
    decision = grammar.understand(words, "decision", aircraft=asked.name, others=others, standby=standby)
    update = grammar.understand(words, "update", aircraft=asked.name, others=others, standby=standby)
    if decision.intent == "ask" and update.intent not in ("answer", "decline"):
        return Meaning("human")  # the text held all that is known, so only a person can say more
    if not assigned and decision.intent in ("accept", "decline", "wait", "human"):
        return decision
    if update.topic == "lift_off":
        return update
    if not assigned:
        return Meaning("unclear")
    if decision.intent == "accept":
        return decision
    # A bare "no" does not abort a flight.
    says_something = update.intent == "answer" and update.eta_minutes is not None
    return update if says_something or update.intent in ("decline", "human") else Meaning("unclear")
