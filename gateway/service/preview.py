"""What the first provider would hear, worked out by the real cascade and dialog with no call placed."""

from gateway.config.prompts import load_phrasebook
from gateway.dialog.calls import opening_script
from gateway.dispatch.cascade import events, step
from gateway.dispatch.cascade.draft import Draft
from gateway.dispatch.cascade.queries import brief_for
from gateway.dispatch.cascade.rules import Rules, Timing
from gateway.dispatch.cascade.state import Board
from gateway.dispatch.policy import Policy
from gateway.dispatch.ranking import Plan
from gateway.dispatch.request import Request
from gateway.dispatch.roster import Roster


def first_script(request: Request, policy: Policy, roster: Roster, plan: Plan) -> str:
    """Empty if nobody would be called."""
    if not plan.order:
        return ""
    rules = Rules(policy, roster, Timing())
    board, _ = step(Board(), events.Requested(at=0, id="plan", seed="", request=request), rules)
    if not board.missions["plan"].asking(plan.order[0].aircraft):
        board, _ = step(board, events.Chosen(at=0, request_id="plan", aircraft=plan.order[0].aircraft), rules)
    draft = Draft(board, rules, now=0)
    brief = brief_for(draft, board.missions["plan"], draft.aircraft(plan.order[0].aircraft), None)
    return " ".join(opening_script(load_phrasebook("the coordination center", ""), brief, now=0))
