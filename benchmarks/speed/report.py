"""The figures against their targets."""

from dataclasses import dataclass

from gateway.cad.views import Json


@dataclass(frozen=True)
class Target:
    key: str
    part: str
    at_most: float | None = None
    at_least: float | None = None

    def verdict(self, results: Json) -> str:
        """A figure from calls that went wrong meets no target."""
        value = results.get(self.key)
        if value is None:
            return "MISSED: not measured"
        if faults := results.get(self.part, {}).get("faults"):
            return f"MISSED: {faults[0]}"
        over = self.at_most is not None and value > self.at_most
        return "MISSED" if over or (self.at_least is not None and value < self.at_least) else "met"


TARGETS = (
    Target("dial_over_bare_ms", "dialing", at_most=50),
    Target("region_over_bare_ms", "region", at_most=50),
    Target("region_board_ms", "region", at_most=300),
    Target("key_reply_ms", "replies", at_most=150),
    Target("speech_reply_ms", "replies", at_most=900),
    Target("speech_reply_vs_stock", "replies", at_most=0.07),
    Target("speech_reply_vs_peer", "replies", at_most=0.5),
    Target("brief_s", "brief", at_most=25),
    Target("first_provider_s", "lengths", at_most=50),
    Target("after_a_turndown_s", "lengths", at_most=90),
    Target("call_back_s", "lengths", at_most=15),
    Target("third_on_one_line_s", "lengths", at_most=100),
    Target("dead_air_share", "cascade", at_most=0.05),
    Target("calls_vs_bare", "load", at_least=0.5),
    Target("peak_rss_mb", "load", at_most=1500),
    Target("spoken_calls_at_once", "spoken", at_least=10),
    Target("flat_after_1000_calls", "soak", at_least=True),
)


def missed(results: Json) -> list[str]:
    return [each.key for each in TARGETS if each.part in results["part_seconds"] and each.verdict(results) != "met"]


def table(results: Json) -> str:
    lines = [f"{'Figure':24}{'Measured':>10}  {'Target':14}Verdict"]
    for each in TARGETS:
        if each.part in results["part_seconds"]:
            target = f"at most {each.at_most}" if each.at_least is None else f"at least {each.at_least}"
            target = "True" if each.at_least is True else target
            lines.append(f"{each.key:24}{results.get(each.key)!s:>10}  {target:14}{each.verdict(results)}")
    return "\n".join([*lines, "", *_details(results)])


def _times(name: str, found: Json) -> str:
    return f"{name}: median {found['median_ms']} ms, 95th percentile {found['p95_ms']} ms, {found['samples']} samples"


def _details(results: Json) -> list[str]:
    lines = []
    if dialing := results.get("dialing"):
        lines.append(_times("Dialing, bare", dialing["bare"]))
        for each in (dialing["gateway"], results["large_roster"], results["long_history"]):
            name = f"Dialing, {each['aircraft']:,} aircraft and {each['stored_requests']:,} stored requests"
            lines.append(f"{_times(name, each['dial'])}; start-up {each['start_s']} s")
    if region := results.get("region"):
        lines += [_times(f"Region, {name}", region[name]) for name in ("bare", "dial", "board")]
    if replies := results.get("replies"):
        lines += [_times(f"Replies, {name}", replies[name]) for name in ("keyed", "spoken", "stock", "peer")]
    if cascade := results.get("cascade"):
        lines.append(f"Dead air: {cascade['dead_air_s']} s of {cascade['seconds']} s")
    climbs = {f"Keypad calls at once, {name}": results.get("load", {}).get(name) for name in ("gateway", "bare")}
    for name, found in (climbs | {"Spoken calls at once": results.get("spoken")}).items():
        if found:
            lines.append(f"{name}: {found['calls']}{', the highest step tried' if found['at_top_step'] else ''}")
    for look in results.get("soak", {}).get("looks", ()):
        lines.append("At rest: " + ", ".join(f"{name} {value}" for name, value in look.items()))
    lines += [f"The part {part} failed: {cause}" for part, cause in results["errors"].items()]
    return [*lines, "Seconds taken: " + ", ".join(f"{name} {each}" for name, each in results["part_seconds"].items())]
