"""What each command does. PyPSA takes seconds to import, so each imports its work only when the flags are read."""

import argparse
import logging
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._cli.flags import flag, from_flags
from dunkelflaute._own_years.settings import CaseOptions
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._weather.settings import ProfileFormat
from dunkelflaute._workflow import template

logger = logging.getLogger("dunkelflaute")

WINDOW = ("window_start", "periods", "period_hours")


def run_case(arguments: argparse.Namespace) -> None:
    uncertainty, options = from_flags(Uncertainty, arguments), from_flags(CaseOptions, arguments)
    from dunkelflaute._own_years.case import case_to_file
    from dunkelflaute._solver.network.window_dates import MIDWINTER

    made, misses_winter = case_to_file(
        arguments.years, arguments.regions, arguments.out, uncertainty, options
    )
    flags = ["--groups", arguments.groups] if arguments.groups else []
    for name in WINDOW:
        if made[name] != Uncertainty.model_fields[name].default:
            flags += [flag(name), str(made[name])]
    solve = shlex.join(["dunkelflaute", "solve", str(arguments.out), *flags, "--budget", "1", "--out", "DIR"])
    logger.info("\nThe case is in %s. Next: %s", arguments.out, solve)
    if misses_winter and uncertainty.window_start is None:
        again = shlex.join(["dunkelflaute", *arguments.words, "--window-start", MIDWINTER])
        logger.info("Its events miss the winter. For events in winter, first make the case again: %s", again)


def run_replay(arguments: argparse.Namespace) -> None:
    options, target = from_flags(SolverOptions, arguments), arguments.folder / "replay.csv"
    from dunkelflaute._assess.replay import in_short, replay

    with _without_solver_banners():
        table = replay(arguments.folder, arguments.years, options)
    _print_table(target)
    logger.info("\n%s\nThe table is in %s", "\n".join(in_short(table)), target)


def run_assess(arguments: argparse.Namespace) -> None:
    settings, options = from_flags(AdequacyOptions, arguments), from_flags(SolverOptions, arguments)
    carriers, plan = from_flags(Uncertainty, arguments).shedding, arguments.plan
    out = arguments.out or (plan if plan.is_dir() else plan.parent)
    from dunkelflaute._assess.assess import assess

    with _without_solver_banners():
        assess(
            plan,
            arguments.years or None,
            settings,
            options,
            train=arguments.train,
            out=out,
            trace=arguments.trace,
            shedding=carriers,
        )
    _print_table(out / "adequacy.csv")
    logger.info("The tables are in %s", out)


def run_solve(arguments: argparse.Namespace) -> None:
    # A forgotten budget would give a plan for normal weather that looks like a robust one.
    if arguments.max_lole and arguments.budget is None:
        arguments.risk = arguments.risk or "mean"  # The standard is a mean over the years too.
    if arguments.budget is None and arguments.risk is None:
        arguments.usage_error("the following arguments are required: --budget, or --risk for weather years")
    uncertainty, options = from_flags(Uncertainty, arguments), from_flags(SolverOptions, arguments)
    if (standard := from_flags(AdequacyOptions, arguments)).model_fields_set or arguments.test:
        return _secure(arguments, uncertainty, standard, options)
    from dunkelflaute._solver.search.closing import log_closing_lines
    from dunkelflaute._workflow.solving import solve_to_folder

    with _without_solver_banners():
        result = solve_to_folder(arguments.case, arguments.out, uncertainty, options, closing_lines=False)
    _print_table(arguments.out / "summary.csv")
    logger.info("")
    log_closing_lines(result)
    logger.info("The results are in %s", arguments.out)


def _secure(
    arguments: argparse.Namespace, uncertainty: Uncertainty, standard: AdequacyOptions, options: SolverOptions
) -> None:
    if standard.max_lole is None:
        arguments.usage_error(f"{flag(min(standard.model_fields_set, default='test'))} needs --max-lole")
    from dunkelflaute._secure.secure import secure
    from dunkelflaute._workflow.solving import check_cases

    check_cases([*arguments.case, *(arguments.test or [])], arguments.out)
    with _without_solver_banners():
        secure(arguments.case, uncertainty, standard, options, test=arguments.test, out=arguments.out)
    _print_table(arguments.out / "summary.csv")
    logger.info("The results are in %s", arguments.out)


def _print_table(path: Path) -> None:
    """At once, so that on a terminal the closing lines come last."""
    print(path.read_text(encoding="utf-8"), end="", flush=True)


@contextmanager
def _without_solver_banners() -> Iterator[None]:
    """Solvers greet on standard output from C, before an option can silence them. It is for the summary."""
    kept = os.dup(1)
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


def run_report(arguments: argparse.Namespace) -> None:
    from dunkelflaute._figures.report import report

    report(arguments.folders, arguments.out)
    logger.info("The report is in %s", arguments.out)


def run_profile(arguments: argparse.Namespace) -> None:
    file_format = from_flags(ProfileFormat, arguments)
    from dunkelflaute._weather.files import profile_csv

    table, notes = profile_csv(arguments.file, file_format)
    for note in notes:
        print(note, file=sys.stderr)
    sys.stdout.write(table)


def run_init(arguments: argparse.Namespace) -> None:
    (template.update if arguments.update else template.init)(arguments.folder)
