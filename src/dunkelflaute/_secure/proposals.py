"""From a trial that fails to a larger plan, or to the reason why there is none."""

import numpy as np
import pandas as pd

from dunkelflaute._errors import InputError, SolverError
from dunkelflaute._secure.additions import Additions, cheapest_additions
from dunkelflaute._secure.hindsight import Effort
from dunkelflaute._secure.shortages import given_up, hours_by, shortages
from dunkelflaute._secure.standard import Standard
from dunkelflaute._secure.trial import Plan, Trial
from dunkelflaute._secure.trials import Trials, lost_by
from dunkelflaute._solver import checkpoint

EFFORTS = [
    *(Effort(0, 1), Effort(1, 1), Effort(2, 0.9), Effort(4, 0.8), Effort(8, 0.7)),
    *(Effort(16, 0.55), Effort(32, 0.4), Effort(64, 0.25)),
]
_LAST_RESORT = Effort(0.5, 1, is_last_resort=True)
_SLIGHT = 0.05
"""Additions below this share of a usual shortage are not worth a trial."""
_SLACK = 0.995
"""Additions aim a little below what the search accepts."""


def proposed(
    trials: Trials, trial: Trial, standard: Standard, level: int, is_stubborn: np.ndarray
) -> tuple[int, Plan]:
    """The least level of effort from this one up that calls for a larger plan, and that plan."""
    study, lost = trials.study, shortages(trial, trials.years)
    is_stubborn = is_stubborn & (
        trial.row.system.layout.depth > 0
    )  # Without stores, hindsight gains nothing.
    for at, effort in [*list(enumerate(EFFORTS))[level:], (level, _LAST_RESORT)]:
        lost["is_stubborn"] = is_stubborn[lost.zone] & (not effort.is_last_resort)
        lost["is_allowed"] = _allowed(trial, lost, standard, effort.kept)
        found = _additions(trials, trial, lost, effort)
        usual = lost.shed[~lost.is_allowed].median()
        if found and np.append(found.x - trial.plan.x, found.set_aside).max() > _SLIGHT * usual:
            more = dict(zip(trial.row.system.layout.stores, found.set_aside * study.power_unit, strict=True))
            before = trial.plan.set_aside
            return at, Plan(found.x, before + [more.get(store, 0.0) for store in before.index])
    worst, problem = lost_by(study, trial, standard.worst_zone(trial)), study.models.first
    if found is None or problem is None:
        raise SolverError(f"{study.name}: {worst}, and its hardest years cannot keep their limits")
    names = [
        f"the {kind} '{name}'" for kind, name in problem.capacities[problem.leaders][found.at_their_limit[:3]]
    ]
    cause = (
        f"These would help, but are at their limit: {', '.join(names)}"
        if names
        else "Nothing that may be built supplies it in those hours"
    )
    raise InputError(f"{study.name}: no plan was found that meets the standard: {worst}. {cause}")


def _allowed(trial: Trial, lost: pd.DataFrame, standard: Standard, share: float) -> np.ndarray:
    """A failing zone may keep its standard, less the margin for the standard error of the hours that it keeps."""
    years, draws, zones = trial.hours_lost.shape
    fails, margin = standard.reach(trial) > standard.hours, np.zeros(zones)
    for _ in range(3):
        aims = np.maximum(standard.hours - margin, standard.hours / 4)
        aims = np.minimum(aims * (_SLACK if margin.any() else 1), _SLACK * trial.lole)
        is_allowed = given_up(lost, share * np.where(fails, aims, np.inf) * years * draws)
        kept = hours_by(lost[is_allowed], ["place", "draw", "zone"], trial.hours_lost.shape)
        margin = np.maximum(margin, standard.margin(kept))  # Or one long spell would go in and out by turns.
    return is_allowed


def _additions(trials: Trials, trial: Trial, lost: pd.DataFrame, effort: Effort) -> Additions | None:
    path = trials.folder / f"proposal-{len(trials.rounds)}-{effort.stress}.npz"
    key = checkpoint.fingerprint(trial.row.checksum(), trial.shortages, lost.is_allowed.to_numpy())
    if state := checkpoint.load(path, [key]):
        return Additions(**state)
    found = cheapest_additions(trials, trial, lost, effort)
    if found:
        checkpoint.save(path, key, vars(found))
    return found
