"""What a reply means if it asks something. A question never decides, and a decision beside one is not lost."""

from collections.abc import Callable

from gateway.dialog.meaning import Fact, Meaning, Question, Resemblance
from gateway.dialog.understanding.decision import UNCLEAR, refusals_in
from gateway.dialog.understanding.inquiry import Inquiry
from gateway.dialog.understanding.lexicon import UNKNOWN
from gateway.dialog.understanding.lists import NEGATIVE, POSITIVE, REASONS, WAITING
from gateway.dialog.understanding.reply import Reply

Resembles = Callable[[], Resemblance]
"""Asks the topic model, which is slow beside the grammar."""

_COMMITTING = ("accept", "yes")
_OWN_STANCE = ("accept", "able", *NEGATIVE, *REASONS, "reassurance", "supposing", "time")
# Here the name of a fact is an answer, even with a rising voice.
_ANSWERED_BY_NAME: tuple[Question, ...] = ("reason", "weather_at")


def repetition(inquiry: Inquiry, asked: Meaning | None, resembles: Resembles) -> Meaning | None:
    """A wish to hear something again, more slowly, spelled, or in another notation. `asked` is a plain one."""
    manner = inquiry.manner
    if inquiry.wants_another_notation:
        return Meaning("repeat", topic="coordinates", manner=manner, notation=inquiry.notation, converted=True)
    if not asked and (
        not manner or inquiry.reply.has("accept", "able", "decline", *REASONS)
    ):  # "fog's coming too fast"
        return None
    topic = (asked and asked.topic) or inquiry.fact
    if not topic and inquiry.reply.has(UNKNOWN):
        topic = inquiry.hint or _surely(resembles)
    return Meaning("repeat", topic=topic, manner=manner)


def with_questions(
    inquiry: Inquiry, question: Question, rule: Callable[[Reply], Meaning], resembles: Resembles
) -> Meaning:
    """What `rule` makes of the reply, unless it asks something."""
    reply, plain = inquiry.reply, rule(inquiry.reply)
    # These are given only to a reply whose every word is harmless, such as "we accept, what's the frequency".
    if plain.intent in _COMMITTING and (question != "acknowledge" or not inquiry.opener):
        return plain
    if not inquiry.extent:
        return _unmarked(inquiry, question, plain, resembles)
    if plain.intent == "answer" and (not inquiry.opener or inquiry.opener.within("remark.weight")):
        return plain
    if (stated := rule(inquiry.rest)) and _stands(stated, plain, inquiry, question):
        return stated
    # A hint is too little to interrupt the read-out for: it may be the room's talk.
    topic = _named(inquiry, resembles) or resembles().fact or (inquiry.hint if question != "readout" else None)
    if topic:
        return Meaning("ask", topic=topic)
    if not inquiry.opener:
        return UNCLEAR if plain.intent == "decline" else plain
    if stated.intent == "wait" and inquiry.rest.find("wait"):
        return stated
    # "Can we take it?" is said to the pilot.
    return UNCLEAR if question == "readout" or reply.has(*POSITIVE) or not _is_open(inquiry) else Meaning("ask")


def _named(inquiry: Inquiry, resembles: Resembles) -> Fact | None:
    """The landing zone is often only the setting of a question, as in "which unit handles the landing"."""
    return (inquiry.fact == "landing_zone" and not inquiry.bare and _surely(resembles)) or inquiry.fact


def _is_open(inquiry: Inquiry) -> bool:
    """It asks something of its own, unlike "is that correct"."""
    unknown = sum(span.within(UNKNOWN) for span in inquiry.reply.spans)
    return unknown > 1 or (unknown > 0 and not (inquiry.opener and inquiry.opener.within("asking.proposing")))


def _stands(stated: Meaning, plain: Meaning, inquiry: Inquiry, question: Question) -> bool:
    """Whether what was said beside the question is an answer that must not be lost."""
    rest = inquiry.rest
    if inquiry.opener and inquiry.opener.within("asking.needing") and inquiry.fact not in (None, "needs"):
        return False
    if stated.intent == "decline":
        # "We can't take over 300 pounds, what's the weight" refuses nothing yet.
        refuses = refusals_in(rest) or (plain.intent == "decline" and rest.find(*REASONS))
        return bool(refuses) and not rest.has("time", "condition", "supposing", "not_yet")
    return stated.intent == "no" or (stated.intent == "answer" and question in _ANSWERED_BY_NAME)


def _unmarked(inquiry: Inquiry, question: Question, plain: Meaning, resembles: Resembles) -> Meaning:
    """With no sign of a question, it may still be the name of a fact, or a wording that no list foresaw."""
    reply = inquiry.reply
    if inquiry.bare and inquiry.polite and plain.intent == "decline":
        return Meaning("ask", topic=inquiry.fact)
    if plain == Meaning("decline") and inquiry.fact and not inquiry.first_person and _only_lacks(reply):
        return Meaning("ask", topic=inquiry.fact)
    if plain.intent == "unclear":
        topic = None if reply.has(*_OWN_STANCE) else _mentioned(inquiry, question, resembles)
        return Meaning("ask", topic=topic) if topic else plain
    if not reply.has(UNKNOWN) or plain.intent not in ("decline", "wait"):
        return plain
    # Another's turndown and a stand-by are spoken of in a decision's own words. Nobody else is "we".
    topic = None if inquiry.first_person or not reply.has("decline", *WAITING) else _surely(resembles)
    return Meaning("ask", topic=topic) if topic in ("turndowns", "kind") else plain


def _only_lacks(reply: Reply) -> bool:
    """Its "no" belongs to the next word, as in "no frequency yet"."""
    noes = reply.find("no")
    return bool(noes) and not refusals_in(reply) and not any(reply.pause_before(at + 1) for at in noes)


def _mentioned(inquiry: Inquiry, question: Question, resembles: Resembles) -> Fact | None:
    """The fact that a remark is about. The weather is also spoken of as a reason, and anything in the room's talk."""
    reply, named = inquiry.reply, inquiry.fact
    doubtful = reply.has("topic.weather") or (question in ("readout", "update", "acknowledge") and not inquiry.bare)
    if named and not doubtful:
        return named
    likely = _surely(resembles) if reply.has(UNKNOWN) else None
    return likely if likely == named or question != "readout" else None


def _surely(resembles: Resembles) -> Fact | None:
    resemblance = resembles()
    return resemblance.fact if resemblance.sure else None
