"""`secure`: a plan for weather years that meets a standard for the hours lost in each zone."""

import logging
import math
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from dunkelflaute._assess.adequacy import CONFIDENCE, Adequacy, tabulated
from dunkelflaute._assess.assess import clear, concluded, notes_on_row, work_folder
from dunkelflaute._assess.reserves import state_reserves
from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._assess.study import Study
from dunkelflaute._errors import InputError
from dunkelflaute._files import write_csv
from dunkelflaute._networks import check_writable
from dunkelflaute._secure.search import SecureSearch
from dunkelflaute._secure.trial import Trial
from dunkelflaute._secure.trials import ROUND_COLUMNS, Trials, lost_by
from dunkelflaute._solver.lp.engine import OutOfTime
from dunkelflaute._solver.model.constraints import ExtraFunctionality
from dunkelflaute._solver.network.case import NOMINAL, private_copy
from dunkelflaute._solver.operate.workers import open_workers
from dunkelflaute._solver.pace import breaking_silence
from dunkelflaute._solver.result import Result
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._solver.solve import solve, with_capacities
from dunkelflaute._solver.wording import about_weather, counted, money
from dunkelflaute._solver.years.names import Years, named_years

logger = logging.getLogger("dunkelflaute")

CHECKPOINT = "secure-checkpoint"
_WHAT_IS_BOUNDED = (
    "The costs are those of the planning model, with foresight and without outages or reserves. The lower bound is "
    "that of the same model without the standard, so no plan that passes costs less. No solver can close that gap."
)
_TOO_CLOSE = (
    ". That is within the standard, but by less than the margin that the search keeps for its standard errors. "
    "More draws may allow a leaner plan."
)


@dataclass(frozen=True, repr=False)
class SecurePlan:
    """A plan that was enlarged for a standard."""

    result: Result
    """Its summary has the `verdict`, and the `added_cost` of capacity for the standard."""
    adequacy: Adequacy | None
    """The simulation behind the verdict. At a time limit, there is one only if all days of the plan were simulated."""
    rounds: pd.DataFrame
    """rounds.csv: each simulation of the search, with the cost added and the worst zone."""

    def __repr__(self) -> str:
        return "<SecurePlan {verdict}: total_cost {total_cost:,.0f} EUR>".format(**self.result.summary)

    def write(self, folder: str | Path) -> None:
        """Write the files of the result and of its assessment."""
        self.result.write(folder)
        write_csv(self.rounds.assign(weather=self.result.summary["weather"]), Path(folder) / "rounds.csv")
        if self.adequacy:
            self.adequacy.write(folder)


def secure(
    years: Years,
    uncertainty: Uncertainty,
    settings: AdequacyOptions,
    options: SolverOptions | None = None,
    *,
    test: Years | None = None,
    out: str | Path | None = None,
    extra_functionality: ExtraFunctionality | None = None,
) -> SecurePlan:
    """Plan for these weather years, and add to the plan until no zone expects to lose more than `settings.max_lole`.

    The hours are those that `assess` counts in the years `test`, such as the same years in hourly steps, or else in
    `years`. With a folder `out`, the files are written there, and the same call resumes after a kill. At
    `options.time_limit` the best plan so far is returned, with the verdict `untested`.
    """
    options, started, named = options or SolverOptions(), time.monotonic(), named_years(years)
    tested = named if test is None else named_years(test)
    if settings.max_lole is None or not uncertainty.risk:
        raise InputError("a plan for a standard needs max_lole, and a risk: worst or mean")
    for _, cause in settings._unfit_for_a_standard():
        raise InputError(cause)
    if out is not None:
        check_writable(Path(out))
    # So that a mistake in a table, in the zones or in the years of the test shows before the first solve.
    study = Study(next(iter(named.values())), settings, options, uncertainty.shedding, extra_functionality)
    if test is not None:
        study.opened(*next(iter(tested.items())))
    with work_folder(None if out is None else Path(out) / CHECKPOINT) as folder:
        first = solve(
            named,
            uncertainty,
            options,
            checkpoint=folder / "plan.npz",
            extra_functionality=extra_functionality,
        )
        study = Study(first.network, settings, options, None, extra_functionality)
        plan = enlarged(first, study, named, tested, options, folder, started, extra_functionality)
        if out is not None:
            plan.write(out)
        if plan.result.summary["verdict"] == "pass":
            clear(folder)
    return plan


def enlarged(
    first: Result,
    study: Study,
    years: Years,
    tested: Years,
    options: SolverOptions,
    folder: Path,
    started: float,
    function: ExtraFunctionality | None = None,
) -> SecurePlan:
    """The `first` plan for these `years`, with additions until it meets its study's standard in the `tested` ones."""
    with open_workers(options) as workers:
        trials = Trials(study, study.all_opened(tested), workers, folder, started)
        search = SecureSearch(trials)
        workers.engine.deadline = started + (options.time_limit or math.inf)
        try:
            with breaking_silence(lambda: "adding to the plan until it meets the standard", trials.seconds):
                verdict: Trial | None = workers.engine.apart(search.run)
        except OutOfTime:
            logger.warning("time limit reached; returning the best plan so far, which has no verdict")
            verdict = None
        workers.engine.deadline, shown, adequacy = math.inf, verdict or search.best, None
        trials.tabulated(plan := shown.plan if shown else trials.first)
        notes = _notes(study, search, verdict)
        if shown and shown.simulation:
            every = [*study.notes, *notes_on_row(study, shown.row), *notes]
            if verdict:
                adequacy = concluded(study, shown.simulation, workers, every)
            else:
                adequacy = _without_a_pass(tabulated(study, shown.simulation, (0, {}), every))
    result = first
    if plan is not trials.first:
        larger = private_copy(first.network)
        for kind, nominal in NOMINAL.items():
            larger.c[kind].static.update(study.plan.c[kind].static[f"{nominal}_opt"])
        result = with_capacities(first, larger, years, options, function)
        state_reserves(result.network, study.reserves())
    summary = result.summary | {
        "status": result.status if verdict else "time_limit",
        "seconds": round(time.monotonic() - started, 1),
        "notes": " ".join(
            [result.summary["notes"], *notes, *study.notes_on_reserves(), _WHAT_IS_BOUNDED]
        ).strip(),
        "verdict": "pass" if verdict else "untested",
        "added_cost": trials.added_cost(plan),
    }
    result = replace(
        result, summary=summary, settings=result.settings | {"adequacy": study.settings.model_dump()}
    )
    cost = f"The plan costs {money(summary['total_cost'])} in the planning model. {about_weather(summary['weather'])}"
    logger.info("\n%s", "\n".join([*notes, cost]))
    return SecurePlan(result, adequacy, pd.DataFrame(trials.rounds, columns=ROUND_COLUMNS))


def _notes(study: Study, search: SecureSearch, verdict: Trial | None) -> list[str]:
    if verdict is None:
        if search.best is None:
            return [
                "The time limit came before the plan was simulated. It is not known to meet the standard."
            ]
        worst = int(np.argmax(search.best.lole - study.standards.to_numpy()))
        return [
            "The time limit came before a plan had passed a verdict, so this one is not known to meet the standard. "
            f"In the draws of the search, {lost_by(study, search.best, worst)}."
        ]
    row, added = verdict.row, search.trials.added_cost(verdict.plan)
    years = counted(len(row.years), "weather year")
    notes = [
        f"Every zone meets its standard in {years}, with {CONFIDENCE:.0%} confidence, in {len(row.draws):,} "
        "draws that the search never saw. That covers outages, but not weather beyond these years.".replace(
            "%", " %"
        )
        if row.system.outages.is_random
        else f"Every zone meets its standard in {years}. Nothing fails at random, so that is exact for these years."
    ]
    notes.append(
        f"Capacity for {money(added)} a year was added for the standard."
        if added
        else "No capacity had to be added."
    )
    if smaller := search.smaller:
        worst = int(np.argmax(smaller.upper(CONFIDENCE) - study.standards.to_numpy()))
        misses = smaller.lole[worst] > study.standards.iloc[worst]
        notes.append(
            f"With a tenth less of that, {lost_by(study, smaller, worst)}" + ("." if misses else _TOO_CLOSE)
        )
    return notes


def _without_a_pass(adequacy: Adequacy) -> Adequacy:
    """Draws on which a plan was chosen cannot show that it passes."""
    zones = adequacy.zones.assign(verdict=adequacy.zones.verdict.replace("pass", "undecided"))
    verdict = "fail" if adequacy.summary["verdict"] == "fail" else "undecided"
    return replace(adequacy, zones=zones, summary=adequacy.summary | {"verdict": verdict})
