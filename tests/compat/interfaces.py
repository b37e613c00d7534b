"""The supported interfaces as data, and what today's have lost of the release's."""

import sys
import tomllib
from typing import Literal, get_args, get_origin
from unittest import mock

import typer
from jinja2 import Environment, meta

from gateway import cli
from gateway.config.settings import Secrets, Settings
from gateway.dispatch.policy import Policy
from gateway.drill.scenario import Scenario
from gateway.files import shipped

_LOWER = ("minimum", "exclusiveMinimum", "minLength", "minItems")
_UPPER = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def declared():
    """Those that can be read without a running gateway. `tour` finds the rest."""
    files = {"settings": Settings, "secrets": Secrets, "policy": Policy, "scenario": Scenario}
    return {name: model.model_json_schema() for name, model in files.items()} | {
        "prompts": sorted(prompts(shipped("prompts"))),
        "grammars": sorted(grammar_lists(shipped("grammars"))),
        "shipped": sorted(
            f"{kind}/{each.name}" for kind in ("policies", "mappings") for each in shipped(kind).glob("*.toml")
        ),
        "commands": dict(commands()),
    }


def prompts(folder):
    """A center's wording may use the variables that the shipped wording does."""
    for file in ("calls.toml", "texts.toml", "radio.toml"):
        for key, source in tomllib.loads((folder / file).read_text()).items():
            yield f"{file} {key}"
            variables = meta.find_undeclared_variables(Environment().parse(source)) - {"center"}
            yield from (f"{file} {key} is given {each}" for each in variables)


def grammar_lists(folder):
    def names(table, path):
        for key, value in table.items():
            yield from names(value, (*path, key)) if isinstance(value, dict) else [".".join(path)]

    files = [each for each in folder.glob("*.toml") if each.stem not in ("words", "terms")]
    return {name for each in files for name in names(tomllib.loads(each.read_text()), ())}


def commands():
    """Each command with a schema of its flags and arguments."""
    with (
        mock.patch.object(typer.Typer, "__call__", autospec=True) as run,
        mock.patch.object(sys, "argv", ["rotorcall"]),
    ):
        cli.main()

    def walk(name, command):
        properties, required = {}, []
        for place, each in enumerate(command.params, 1):
            spellings = [*each.opts, *each.secondary_opts] if each.opts[0].startswith("-") else [f"argument {place}"]
            schema = {"type": "flag" if getattr(each, "is_flag", False) else "value"}
            if get_origin(annotation := each.type_descriptor.annotation) is Literal:
                schema["enum"] = list(get_args(annotation))
            schema |= {} if each.multiple or each.nargs != 1 else {"maxItems": 1}
            properties |= dict.fromkeys(spellings, schema)
            required += spellings[:1] if each.required else []
        yield name, {"properties": properties, "required": required}
        for word, inner in getattr(command, "commands", {}).items():
            yield from walk(f"{name} {word}", inner)

    return walk("rotorcall", typer.main.get_command(run.call_args.args[0]))


def lost(part, released, today):
    """A sentence for each thing in this part that worked in the release and would not today."""
    old, new = released[part], today[part]
    if isinstance(old, list):
        return [f"{each} is gone" for each in sorted(set(old) - set(new))]
    if part == "openapi":
        return list(_lost_routes(old, new))
    if part == "commands":
        return list(_narrowed({"properties": old}, {"properties": new}, "", ({}, {})))
    return list(_narrowed(old, new, part, (old, new)))


def _lost_routes(old, new):
    for path, methods in old["paths"].items():
        for method, before in methods.items():
            route = f"{method.upper()} {path}"
            if not (after := new["paths"].get(path, {}).get(method)):
                yield f"{route} is gone"
                continue
            yield from _narrowed(_inputs(before), _inputs(after), route, (old, new))
            yield from (f"{route}: {each} is gone" for each in before["responses"] if each not in after["responses"])


def _inputs(operation):
    parameters = {f"{each['in']} {each['name']}": each for each in operation.get("parameters", ())}
    bodies = operation.get("requestBody", {}).get("content", {})
    return {
        "properties": {name: each["schema"] for name, each in (parameters | bodies).items()},
        "required": [name for name, each in parameters.items() if each.get("required")] + ["a body"] * bool(bodies),
    }


def _choices(schema, document):
    """The alternatives of a JSON schema, with references followed."""
    if reference := schema.get("$ref"):
        target = document
        for key in reference.split("/")[1:]:
            target = target[key]
        return _choices(target, document)
    if branches := schema.get("anyOf") or schema.get("oneOf"):
        return [choice for each in branches for choice in _choices(each, document)]
    return [schema | {"enum": [schema["const"]]} if "const" in schema else schema]


def _narrowed(old, new, path, documents):
    """How the JSON schema `new` refuses something that `old` takes."""
    for before in _choices(old, documents[0]):
        tries = [list(_refusals(before, after, path, documents)) for after in _choices(new, documents[1])]
        yield from min(tries, key=lambda found: (any(f"{path} is no longer" in each for each in found), len(found)))


def _refusals(old, new, path, documents):
    kind = old.get("type")
    if new.get("type") not in (None, kind, "number" if kind == "integer" else kind):
        yield f"{path} is no longer {kind}"
        return
    if "enum" in new:
        yield from (f"{path} refuses {each}" for each in old.get("enum", ["other values"]) if each not in new["enum"])
    for limit in (*_LOWER, *_UPPER):
        if limit in new and (limit not in old or (new[limit] - old[limit]) * (1 if limit in _LOWER else -1) > 0):
            yield f"{path} has a stricter {limit}"
    if new.get("pattern") not in (None, old.get("pattern")):
        yield f"{path} has another pattern"
    yield from (f"{path} now needs {each}" for each in new.get("required", ()) if each not in old.get("required", ()))
    for name, inner in old.get("properties", {}).items():
        if name in new.get("properties", {}):
            yield from _narrowed(inner, new["properties"][name], f"{path} {name}".strip(), documents)
        else:
            yield f"{path} {name} is gone".strip()
    if new.get("additionalProperties") is False and old.get("additionalProperties") is not False:
        yield f"{path} refuses other fields"
    for key in ("items", "additionalProperties", "propertyNames"):
        if isinstance(new.get(key), dict) and old.get(key) is not False:
            yield from _narrowed(old[key] if isinstance(old.get(key), dict) else {}, new[key], f"{path}[]", documents)


def differences(old, new, path=""):
    """Where a reply no longer says what it did. It may have more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [each for key in old for each in differences(old[key], new.get(key, "nothing"), f"{path}.{key}")]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [
            each for at, pair in enumerate(zip(old, new, strict=True)) for each in differences(*pair, f"{path}[{at}]")
        ]
    return [] if old == new else [f"{path} was {old!r} and is {new!r}"]
