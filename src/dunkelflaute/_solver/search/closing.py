"""The lines with which a solve ends, and whether its proof reached what was asked."""

import logging
import math
from collections.abc import Mapping
from typing import Any

from dunkelflaute._solver.result import Result
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._solver.wording import SYNTHETIC_WEATHER, counted, duration, money, percent

logger = logging.getLogger("dunkelflaute")

_ROUNDING = 1e-9


def asked_proven_gap(settings: Mapping[str, Any]) -> float:
    """The gap at which the proof was to stop, from a result's settings."""
    return SolverOptions.model_construct(**settings["solver"])._proven_gap()


def proof_fell_short(summary: Mapping[str, Any], settings: Mapping[str, Any]) -> bool:
    """Capacity that was added for a standard widens the gap by its cost, which no proof is meant to close."""
    return (
        not summary.get("added_cost") and not summary["proven_gap"] <= asked_proven_gap(settings) + _ROUNDING
    )


def log_closing_lines(result: Result) -> None:
    """What the result falls short of is a warning, so that a quiet run says it too."""
    summary, is_short = result.summary, proof_fell_short(result.summary, result.settings)
    effort = f"{counted(summary['iterations'], 'round')} and {duration(summary['seconds'])}"
    if result.status == "converged":
        logger.info("The search converged after %s%s.", effort, ", but its proof fell short" * is_short)
    else:
        logger.info("The time limit stopped the search after %s, before it had converged.", effort)
    for line in _figures(summary):
        logger.info("  %s", line)
    if "synthetic" in summary["weather"]:
        logger.info("  %s", SYNTHETIC_WEATHER)
    if is_short:
        logger.warning("%s", _shortfall(summary, asked_proven_gap(result.settings)))


def _figures(summary: Mapping[str, Any]) -> list[str]:
    found, covered = {
        "worst": (f"in the dearest weather year, {summary.get('dearest_year')}", "in any of the years"),
        "mean": ("on average over the weather years", "on average"),
    }.get(summary.get("risk", ""), ("in the worst weather found", "under any allowed events"))
    upper = (
        f"{money(summary['upper_bound'])}: this plan costs no more {covered} "
        f"(a proven gap of {percent(summary['proven_gap'])})"
    )
    return [
        f"Total cost   {money(summary['total_cost'])} {found}",
        f"Lower bound  {money(summary['lower_bound'])}: no plan can cost less (a gap of {percent(summary['gap'])})",
        f"Upper bound  {upper if math.isfinite(summary['upper_bound']) else 'none was proven'}",
        summary["shedding"],
    ]


def _shortfall(summary: Mapping[str, Any], asked: float) -> str:
    reached = (
        f"it reached only {percent(summary['proven_gap'])}"
        if math.isfinite(summary["proven_gap"])
        else "no upper bound was proven"
    )
    said = f"The proof fell short: a proven gap of {100 * asked:g} % was asked, but {reached}."
    if summary["status"] != "converged":
        return f"{said} Run it again with a longer time limit, and it resumes where it stopped."
    return (
        f"{said} In weather that the search did not try, the plan may cost more than its total cost. More time for "
        "the proof (--proof-time-limit, or solver.proof_time_limit in the config) may narrow the gap."
    )
