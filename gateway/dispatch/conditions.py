"""The `when` and `unless` of a policy file: tests on what is known of an incident."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from gateway.dispatch.capabilities import Capability
from gateway.dispatch.fields import Model, Name, slug
from gateway.dispatch.request import Decision, Made, Purpose, Requester, Specialty, Triage, read_determinant
from gateway.dispatch.wording import mentions

Facts = Mapping[str, Any]
"""An incident's value for each key of `Condition`. None is unknown, and meets no test."""


class Range(Model):
    """Bounds on a number, such as `{ over = 20 }`. All that are given must hold."""

    over: float | None = None
    """More than this."""
    at_least: float | None = None
    """This or more."""
    under: float | None = None
    """Less than this."""
    at_most: float | None = None
    """This or less."""

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if all(bound is None for _, bound in self):
            raise ValueError("needs over, at_least, under or at_most")
        return self

    def holds(self, value: float) -> bool:
        return (
            (self.over is None or value > self.over)
            and (self.at_least is None or value >= self.at_least)
            and (self.under is None or value < self.under)
            and (self.at_most is None or value <= self.at_most)
        )


def _determinant(text: str) -> str:
    if code := read_determinant(text):
        return code
    raise ValueError("is not a determinant like 29D5")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _grouped(value: Any) -> Any:
    value = _listed(value)
    return [value] if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value) else value


_ANY_OF = (Field(min_length=1), BeforeValidator(_listed))
_Phrases = Annotated[tuple[Name, ...], Field(min_length=1)]


class Condition(Model):
    """Holds when every test that it gives is met. A list is met by any of its items, and one item needs no list. A
    value that the request does not give meets no test, but a true-or-false one that it leaves out is false."""

    mentions: Annotated[tuple[_Phrases, ...], Field(min_length=1), BeforeValidator(_grouped)] | None = None
    """Phrases, any of which stands in the nature or the mechanism as whole words, and not after "no" or "not". Of a
    list of lists, each must be met."""
    zone: Annotated[tuple[Annotated[Name, AfterValidator(slug)], ...], *_ANY_OF] | None = None
    """The name or kind of a zone that holds the scene, or that `criteria.zone` names."""
    determinant: Annotated[tuple[Annotated[str, AfterValidator(_determinant)], ...], *_ANY_OF] | None = None
    protocol: Annotated[tuple[Decision, ...], *_ANY_OF] | None = None
    made: Annotated[tuple[Made, ...], *_ANY_OF] | None = None
    purpose: Annotated[tuple[Purpose, ...], *_ANY_OF] | None = None
    requested_by: Annotated[tuple[Requester, ...], *_ANY_OF] | None = None
    needs: Annotated[tuple[Capability, ...], *_ANY_OF] | None = None
    """A capability that the request needs."""
    specialty: Annotated[tuple[Specialty, ...], *_ANY_OF] | None = None
    triage: Annotated[tuple[Triage, ...], *_ANY_OF] | None = None
    """The most urgent category among its patients. While some are not triaged, only `immediate` is known to be that."""
    patients: Range | None = None
    fall_feet: Range | None = None
    ground_response_minutes: Range | None = None
    ground_transport_minutes: Range | None = None
    unit_minutes_from_scene: Range | None = None
    minutes_saved: Range | None = None
    located: bool | None = None
    """Whether the request has coordinates or a known zone."""
    multi_casualty: bool | None = None
    secondary_requested: bool | None = None
    red_trauma: bool | None = None
    long_extrication: bool | None = None
    time_sensitive: bool | None = None
    significant_mechanism: bool | None = None
    beyond_ground_scope: bool | None = None
    more_resources_needed: bool | None = None
    inaccessible: bool | None = None
    serious_injury_confirmed: bool | None = None
    cardiac_arrest: bool | None = None
    cpr_in_progress: bool | None = None
    contaminated: bool | None = None
    combative: bool | None = None
    med_alert: bool | None = None
    internal_disaster: bool | None = None

    def holds(self, facts: Facts) -> bool:
        return all(_met(key, test, facts[key]) for key, test in vars(self).items() if test is not None)


def _met(key: str, test: Any, value: Any) -> bool:
    if value is None:
        return False
    if key == "mentions":
        return all(mentions(value, phrases) for phrases in test)
    if isinstance(test, Range):
        return test.holds(value)
    if isinstance(test, bool):
        return bool(test == value)
    return not set(test).isdisjoint([value] if isinstance(value, str) else value)


class Conditional(Model):
    """A part of a policy that applies only to some incidents."""

    rule: Name | None = None
    """The county's id for the rule, which is cited beside each decision that it makes."""
    when: Condition | None = None
    """It applies only if this holds."""
    unless: Condition | None = None
    """It does not apply if this holds."""

    def applies(self, facts: Facts) -> bool:
        return (self.when is None or self.when.holds(facts)) and not (self.unless and self.unless.holds(facts))
