"""The names of the phrase lists in `grammars/`, and the groups in which the rules use them."""

from typing import get_args

from gateway.dispatch.terms import Reason

REASONS = tuple(f"reason.{name}" for name in get_args(Reason))
"""Phrases that refuse a flight on their own: "we are fogged in"."""
REASON_TOPICS = tuple(f"topic.{name}" for name in get_args(Reason))
"""Words that only name a reason: "weather"."""

IDLE = ("courtesy", "lead_in", "framing", "subject")
HARMLESS = (*IDLE, "intensifier", "acknowledge", "radio_acknowledge", "reassurance")
"""What may stand beside a yes without changing it."""
POSITIVE = ("accept", "able", "yes")
NEGATIVE = ("decline", "cannot", "no")
WAITING = ("wait", "pause")
DOUBT = ("hedge", "opinion", "supposing", "condition", "contrast", "negation", "question", "retraction")

COMMITTING = (
    *POSITIVE,
    *HARMLESS,
    "correct",
    "standby",
    "introduction",
    "follow_up",
    "ready",
    "assent",
    "aside",
    "link",
)
"""A phrase added to one of these can make a reply count as a yes."""
REFUSING = (*NEGATIVE, *WAITING, *DOUBT, *REASONS, "wrong", "other_aircraft")

SEPARATE = {
    **{heading: heading for heading in ("machine", "place", "time", "conditional")},
    **dict.fromkeys(("asking", "remark", "fact", "hint", "manner", "notation"), "asking"),
}
"""Lists under these headings are matched in a lexicon of their own, so that their phrases may overlap the others."""
SPOTTED = ("asking", "conditional")
"""These lexicons pick phrases out of any talk. Knowing a word there does not make it a listed word of an answer."""
