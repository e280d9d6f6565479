"""Which plans are less well proven than was asked, in sentences."""

import math
from collections.abc import Sequence

from dunkelflaute._figures import words
from dunkelflaute._results.scenario import Outcome
from dunkelflaute._solver.search.closing import asked_proven_gap, proof_fell_short


def is_short(plan: Outcome) -> bool:
    return proof_fell_short(plan.summary, plan.settings)


def shortfall(plans: Sequence[Outcome]) -> str:
    """Empty if every proof reached its gap."""
    if not (short := [plan for plan in plans if is_short(plan)]):
        return ""
    widest, is_one = max(short, key=lambda plan: plan.summary["proven_gap"]), len(short) == 1
    gap = widest.summary["proven_gap"]
    reached = (
        f"only {words.percent(100 * gap)} was reached" if math.isfinite(gap) else "no upper bound was proven"
    )
    which = "A" if is_one else f'For "{widest.name}", a'
    return (
        f"The proof fell short for the {words.plans([plan.name for plan in short])}. {which} proven gap of "
        f"{100 * asked_proven_gap(widest.settings):g} % was asked, but {reached}. In weather that the search did "
        f"not try, {'it' if is_one else 'they'} may cost more than is shown here."
    )


def status(plan: Outcome) -> str:
    if plan.summary["status"] != "converged":
        return "stopped by the time limit"
    return "converged, but the proof fell short" if is_short(plan) else "converged"
