"""The reference to what the gateway tells others: alerts, webhooks and metrics."""

import ast
from collections.abc import Iterator

from gateway.dispatch.cascade.alert_kinds import KINDS, AlertKind, Urgency
from gateway.dispatch.webhook_types import WEBHOOK_TYPES
from gateway.manual.pages import Entry, Page, Section
from gateway.manual.source import docstring, modules_with

_ALERTS = """\
An alert goes to CAD, shows in the console and rings the desk, again every `timing.alert_repeat_seconds`, the most
urgent first. One that ends by itself puts the reason in the trail. Any other waits to be acknowledged."""
_URGENCIES = {
    Urgency.NOW: "A patient has no aircraft coming, or a crew may fly that should not.",
    Urgency.SOON: "Something needs a person.",
    Urgency.FOR_THE_RECORD: "Something has happened that a person should know of.",
}
_WEBHOOKS = """\
A webhook's `data` holds the whole [`request`](replies.md) as it then is, which is null for an alert that belongs to no
request. Where a county's rule is behind it, `data.rule` has the rule's id."""
_METRICS = """\
`GET /metrics` gives these, and the usual `process_` metrics. None holds anything from a request. Every node reports
those that are the center's, so take their `max`. Counters and histograms begin at the node's start."""


def alerts() -> Page:
    headings = ("Kind", "What to do", "Ends by itself when", "What happened")
    sections = [
        Section(
            urgency.name.capitalize().replace("_", " "),
            _URGENCIES.get(urgency, ""),
            headings,
            [_alert(name, each) for name, each in KINDS.items() if each.urgency == urgency],
            description_first=True,
        )
        for urgency in Urgency
    ]
    return Page("alerts.md", "Alerts", _ALERTS, sections)


def _alert(name: str, kind: AlertKind) -> Entry:
    """One that lacks its action, or words for its ending, counts as undescribed."""
    ending = docstring(kind.ends).partition("\n\n")[0] if kind.ends else kind.ended_by or ""
    is_whole = kind.action and (ending or not kind.ends)
    ending += " It is then reworded as past, and still waits to be acknowledged." if kind.past else ""
    return Entry(name, kind.cause if is_whole else "", (kind.action, ending))


def webhooks() -> Page:
    entries = [Entry(name, each.when, (each.fields,)) for name, each in WEBHOOK_TYPES.items()]
    headings = ("Type", "Beside `request`", "When")
    return Page("webhooks.md", "Webhooks", "", [Section("Types", _WEBHOOKS, headings, entries, description_first=True)])


def metrics() -> Page:
    entries = sorted(_metrics(), key=lambda each: each.name)
    headings = ("Metric", "Type", "Labels", "Meaning")
    return Page("metrics.md", "Metrics", "", [Section("Prometheus", _METRICS, headings, entries)])


def _metrics() -> Iterator[Entry]:
    """From the calls that make them, since most are made only during a scrape."""
    for _, tree in modules_with("prometheus_client"):
        for node in ast.walk(tree):
            match node:
                case ast.Call(func=ast.Name(id=maker), args=[ast.Constant(str(name)), ast.Constant(str(text)), *_]):
                    kind = maker.lower().strip("_").removesuffix("metricfamily")
                    if kind in ("counter", "gauge", "histogram", "summary"):
                        name = "rotorcall_" + name.removeprefix("rotorcall_").removesuffix("_total")
                        yield Entry(name + "_total" * (kind == "counter"), text, (kind, _labels(node)))


def _labels(call: ast.Call) -> str:
    given = [*call.args[2:], *(each.value for each in call.keywords if each.arg and each.arg.startswith("label"))]
    parts = [part for each in given for part in (each.elts if isinstance(each, ast.List | ast.Tuple) else [each])]
    values = [each.value for each in parts if isinstance(each, ast.Constant)]
    return ", ".join(f"`{each}`" for each in values if isinstance(each, str))
