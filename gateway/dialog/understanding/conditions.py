"""Answers with a condition: later, elsewhere, or already under way. They are neither a yes nor a no."""

from dataclasses import replace

from gateway.dialog.meaning import Meaning
from gateway.dialog.understanding.decision import refusals_in, with_reason
from gateway.dialog.understanding.inquiry import Inquiry
from gateway.dialog.understanding.lexicon import Span
from gateway.dialog.understanding.reply import Reply
from gateway.dispatch.terms import Condition

_NEGATING = frozenset({"not", "cannot", "never", "no", "unable"})
_NEGATION_REACH = 3
_PROPOSING = frozenset({"can", "could", "would", "will", "have"})
_USUAL_START_MINUTES = 10  # "we can lift in five" is no delay


def conditional(inquiry: Inquiry, plain: Meaning) -> Meaning | None:
    """`plain` is what the reply would mean without its condition."""
    reply = inquiry.reply
    if _said(inquiry, "already_flying") and not _said(inquiry, "elsewhere"):
        return Meaning("human", topic="already_flying")
    if _said(inquiry, "rendezvous"):
        return offering("rendezvous", reply)
    if not _said(inquiry, "delay") and not (_held_up(inquiry, plain) and _willing(inquiry)):
        return None
    # An ETA that is given with a plain yes already holds the delay.
    timing = reply.timing
    eta = timing.minutes if timing.roles & {"arrival", "flight"} else None
    if (plain.intent == "accept" and eta) or (plain.intent in ("answer", "yes", "no") and plain.eta_minutes):
        return None
    if plain.intent == "accept" and (timing.start_minutes or _USUAL_START_MINUTES) < _USUAL_START_MINUTES:
        return None
    # The weather keeps no appointments, and the next pilot must hear of it.
    if plain.intent == "decline" and plain.reason == "weather":
        return None
    if plain.intent == "wait" and reply.find("wait"):
        return None
    return replace(offering("delay", reply), delay_minutes=timing.start_minutes, eta_minutes=eta)


def offering(condition: Condition, reply: Reply) -> Meaning:
    """Weather that is given as the cause goes with it."""
    why = with_reason(Meaning("human"), reply) if reply.reason == "weather" else Meaning("human")
    return replace(why, topic=condition)


def _held_up(inquiry: Inquiry, plain: Meaning) -> bool:
    """By a cause that passes, or by a time that is no ETA: "not now, but in half an hour we could"."""
    reply = inquiry.reply
    timed = reply.timing.start_minutes is not None and (reply.timing.marked or bool(_said(inquiry, "later")))
    qualified = reply.has("contrast", "supposing") or bool(_said(inquiry, "later"))
    return bool(_said(inquiry, "cause")) or (timed and qualified and plain.intent in ("unclear", "decline"))


def _willing(inquiry: Inquiry) -> bool:
    return bool(_said(inquiry, "willing")) and (not refusals_in(inquiry.reply) or inquiry.reply.has("contrast"))


def _said(inquiry: Inquiry, name: str) -> list[Span]:
    """Not in "we can't meet them", nor in "where is the rendezvous"."""
    reply, opener = inquiry.reply, inquiry.opener
    asked = (
        inquiry.extent
        if opener and reply.words[opener.start].text not in _PROPOSING and not opener.within("asking.proposing")
        else range(0)
    )

    def negated(span: Span) -> bool:
        for at in range(span.start, max(0, span.start - _NEGATION_REACH), -1):
            if reply.words[at].pause or reply.words[at - 1].text == "but":
                return False
            if reply.words[at - 1].text in _NEGATING:
                return True
        return False

    found = [span for span in reply.conditions if span.within(f"conditional.{name}")]
    return [span for span in found if span.start not in asked and not negated(span)]
