"""Refusals in a dispatcher's words, each at its field. The API's own wording names JSON fields, and is released."""

import contextlib
import re
from collections.abc import Iterator

from pydantic import ValidationError

from gateway.dispatch.cascade.commands import Refused
from gateway.web.console.wording import sentence, term
from gateway.web.problems import Problem, as_problem

# The API's words, the field that they belong at if they name none, and the console's words.
_REWORDED = (
    (r"tell the provider of these turndowns.*", "turndowns_told", "tell the provider of each one, and tick it"),
    (r"a pilot cancels one assigned aircraft.*", "role", "a pilot can cancel only one aircraft, which is assigned"),
    (r"no slot is open for it.*", "", "no more aircraft are wanted. Replace one, or amend how many are wanted"),
    (r"(.*) cannot be assigned: every slot is filled", "", r"\1 cannot be assigned: no more aircraft are wanted"),
    (r"aircraft_count is below.*", "aircraft_count", "is fewer than are assigned. Cancel the one that is not wanted"),
    (r"under (.*), an amendment's role must be (.*)", "role", r"under \1, it must be the \2"),
    (r"no tier named .(.*). waits for a go-ahead.*", "", r"\1 no longer waits for a go-ahead"),
    (r"reason: is required with the outcome declined.*", "reason", "choose one"),
    (r"needs stage or eta_minutes", "eta_minutes", "is required"),
    (r"needs coordinates or a description", "", "give the coordinates, the place, or both"),
    (r"Input should be '.*", "", "choose one"),
    (r"Input should be a valid integer.*", "", "must be a whole number"),
    (r"Input should be a (valid|finite) number.*", "", "must be a number"),
    (r"Input should be a valid string", "", "is required"),
    (r"Input should be less than or equal to (.*)", "", r"must be \1 or less"),
    (r"Input should be greater than or equal to (.*)", "", r"must be \1 or more"),
    (r"String should have at most (.*)", "", r"can have at most \1"),
)


@contextlib.contextmanager
def in_plain_words() -> Iterator[None]:
    """Rewords whatever is refused inside it."""
    try:
        yield
    except (Problem, ValidationError, Refused) as error:
        problem = as_problem(error)
        faults = [_reworded(*each) for each in problem.errors or [("", problem.detail)]]
        if any(field for field, _ in faults):
            raise Problem(problem.status, Problem.in_fields(faults).detail, faults) from error
        raise Problem(problem.status, " ".join(f"{sentence(text).rstrip('.')}." for _, text in faults)) from error


def _reworded(field: str, cause: str) -> tuple[str, str]:
    for pattern, place, words in _REWORDED:
        if found := re.fullmatch(pattern, cause, re.S):
            return field or place, term(found.expand(words))
    return field, cause
