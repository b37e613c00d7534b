"""Loading every file that the configuration names."""

from functools import cache

from gateway.cad.outcomes import Template
from gateway.config.grammars import load_examples, load_grammar
from gateway.config.jurisdictions import JurisdictionSettings
from gateway.config.mappings import load_mapping
from gateway.config.places import load_places
from gateway.config.policies import load_policy
from gateway.config.prompts import load_phrasebook, load_templates
from gateway.config.rosters import load_roster
from gateway.config.settings import CenterSettings, Settings
from gateway.config.zones import load_area
from gateway.dialog.conversation import CallConfig
from gateway.dispatch.cascade.rules import Rules
from gateway.dispatch.jurisdictions import CENTER, Jurisdiction
from gateway.dispatch.policy import Policy
from gateway.dispatch.roster import Roster
from gateway.errors import InputError
from gateway.radio.paging import unknown_zones
from gateway.speech.topics import TopicModel


def load_call_config(settings: Settings) -> CallConfig:
    """Raises InputError for the first wrong file, even one that calls do not use, so that `doctor` finds it."""
    center = settings.center
    for file in ("texts.toml", "radio.toml"):
        load_templates(file, center.prompts)
    for feed in settings.feed:
        load_mapping(feed.mapping)
    for outcome in settings.outcome:
        Template(outcome.template)
    return CallConfig(
        load_phrasebook(center.name, center.callback_number, center.prompts),
        load_grammar(center.grammars),
        load_rules(settings),
    )


@cache
def shared_topic_model() -> TopicModel:
    """One for the process. It is still loading when this returns."""
    model = TopicModel(load_examples())
    model.start()
    return model


def load_rules(settings: Settings) -> Rules:
    center = settings.center
    policy, roster = load_policy(center.policy), load_roster(center.roster)
    if center.places:
        policy = policy.model_copy(update={"places": load_places(center.places, roster, center.service_area_nm)})
    jurisdictions = {each.name: _jurisdiction(each, center, policy, roster) for each in settings.jurisdiction}
    if jurisdictions:
        jurisdictions[CENTER] = Jurisdiction(CENTER, center.name, policy, activation=center.activation)
    rules = Rules(policy, roster, settings.timing, zone=settings.console.zone, jurisdictions=jurisdictions)
    for channel in settings.radio:
        if unknown := unknown_zones(channel, [*map(rules.policy_of, channel.jurisdictions)] or [policy]):
            raise InputError(
                f"radio {channel.name}: page.zones: its policy has no zone named, or of kind, {unknown[0]}"
            )
    return rules


def _jurisdiction(given: JurisdictionSettings, center: CenterSettings, centers: Policy, roster: Roster) -> Jurisdiction:
    places = load_places(given.places, roster, center.service_area_nm) if given.places else centers.places
    # An aircraft has one status, so it cannot have lapsed in one county and hold in the next.
    shared = {"places": places, "status_expires_minutes": centers.status_expires_minutes}
    return Jurisdiction(
        name=given.name,
        title=given.title or given.name,
        policy=(load_policy(given.policy) if given.policy else centers).model_copy(update=shared),
        area=load_area(given.area, given.area_name) if given.area else (),
        desk=None if given.desk == center.desk else given.desk,
        desk_minutes=given.desk_minutes,
        activation=given.activation or center.activation,
        in_area=given.in_area,
        priority=given.priority,
    )
