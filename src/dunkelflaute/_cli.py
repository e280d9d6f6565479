"""The `dunkelflaute` command."""

import argparse
import logging
import os
import shlex
import sys
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._errors import InputError
from dunkelflaute._own_years.settings import CaseOptions
from dunkelflaute._settings import Settings
from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._weather.settings import ProfileFormat
from dunkelflaute._workflow import template
from dunkelflaute._workflow.config_file import read_value
from dunkelflaute._workflow.job import keep_pypsa_offline, reporting
from dunkelflaute._workflow.mistakes import SettingsError, dotted, validate

logger = logging.getLogger("dunkelflaute")

Model = TypeVar("Model", bound=Settings)

_WINDOW = ("window_start", "periods", "period_hours")
_TO_OPERATE = ("name", "threads", "scheduler", "constraints", "rules")
_EXAMPLES = {
    "budget": "Such as 2, or wind=3,solar=1.",
    "groups": "Such as 'sun=solar,wind=onwind+offwind*'.",
    "shedding": "Such as 'outage,DSR*'.",
    "voluntary": "Such as '* load shedding 1'.",
    "severities": "As DEPTH:COST pairs, such as 1:1,0.5:0.4.",
}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command. It exits with 1 on an error, 2 on wrong usage and 130 when interrupted."""
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = _parser().parse_args(words, argparse.Namespace(words=words))
    keep_pypsa_offline()
    # With no handler here, PyPSA would install its own, and each line of progress would appear twice.
    others = logging.StreamHandler()
    others.addFilter(lambda record: record.name != "dunkelflaute")
    logging.basicConfig(level=logging.WARNING, handlers=[others])
    with reporting(level=logging.WARNING if getattr(arguments, "quiet", False) else logging.INFO):
        try:
            arguments.run(arguments)
            sys.stdout.flush()
        except BrokenPipeError:  # as in `dunkelflaute profile FILE | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dunkelflaute",
        description="Power-system planning that withstands the worst regional Dunkelflaute.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {version('dunkelflaute')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=run.__doc__, description=run.__doc__, allow_abbrev=False)
        sub.set_defaults(run=run, usage_error=sub.error)
        return sub

    def add_years(sub: argparse.ArgumentParser) -> None:
        text = "A PyPSA network for each weather year: netCDF files or CSV folders, solved or not."
        sub.add_argument("years", type=Path, nargs="+", metavar="YEAR.nc", help=text)
        sub.add_argument("--quiet", action="store_true", help="Print only warnings and errors.")

    case = command("case", _case)
    add_years(case)
    case.add_argument(
        "--regions",
        required=True,
        metavar="country|bus|FILE",
        help="What an event strikes as one. A FILE is a table with the columns region, and bus or country.",
    )
    case.add_argument("--out", type=Path, required=True, metavar="CASE.nc", help="The case to write.")
    _add_flags(case.add_argument_group("profiles and shedding"), CaseOptions)
    _add_flags(case.add_argument_group("events, as for solve"), Uncertainty, ("groups", "shedding", *_WINDOW))
    _add_flags(case.add_argument_group("years that differ"), Uncertainty, ("static_from",))

    solve = command("solve", _solve)
    solve.add_argument(
        "case",
        type=Path,
        nargs="+",
        metavar="CASE.nc",
        help="A PyPSA network: a netCDF file or a CSV folder. With --risk, one for each weather year.",
    )
    solve.add_argument(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="The folder for the results. It also holds the checkpoint from which the same command resumes.",
    )
    solve.add_argument("--quiet", action="store_true", help="Print no progress.")
    _add_flags(solve.add_argument_group("uncertainty"), Uncertainty)
    standard = solve.add_argument_group("a standard for each zone, tested as by assess")
    _add_flags(standard, AdequacyOptions, set(AdequacyOptions.model_fields) - {"load_shedding"})
    _add_flags(solve.add_argument_group("solver"), SolverOptions)

    replay = command("replay", _replay)
    replay.add_argument("folder", type=Path, metavar="DIR", help="A result of solve. It gets a replay.csv.")
    add_years(replay)
    _add_flags(replay.add_argument_group("solver"), SolverOptions, _TO_OPERATE)

    assess = command("assess", _assess)
    assess.add_argument(
        "plan",
        type=Path,
        metavar="PLAN",
        help="A result of solve, or any PyPSA network: with its optimal capacities if it is solved, else with its own.",
    )
    assess.add_argument(
        "years",
        type=Path,
        nargs="*",
        metavar="YEAR.nc",
        help="A PyPSA network for each weather year, in the order in which they run. With none, the plan's own series.",
    )
    assess.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="The folder for the tables, and the checkpoint from which a run resumes. Default: the plan's.",
    )
    assess.add_argument(
        "--train",
        type=Path,
        nargs="+",
        metavar="YEAR.nc",
        help="The years from which the value of stored energy is learnt. Default: for each year, the others.",
    )
    assess.add_argument(
        "--trace", action="store_true", help="Write every step of the first draw to trace.csv."
    )
    assess.add_argument("--quiet", action="store_true", help="Print no progress.")
    _add_flags(simulation := assess.add_argument_group("simulation"), AdequacyOptions)
    _add_flags(simulation, Uncertainty, ("shedding",))
    _add_flags(assess.add_argument_group("solver"), SolverOptions, _TO_OPERATE)

    report = command("report", _report)
    report.add_argument(
        "folders",
        type=Path,
        nargs="+",
        metavar="DIR",
        help="Results of solve. A replay or an assessment in one is shown too.",
    )
    report.add_argument("--out", type=Path, required=True, metavar="FILE.html", help="The page to write.")

    profile = command("profile", _profile)
    profile.add_argument("file", type=Path, metavar="FILE", help="Any supported weather file.")
    _add_flags(profile.add_argument_group("needed only if a message asks for one"), ProfileFormat)

    init = command("init", _init)
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument(
        "--update",
        action="store_true",
        help="Refresh the rules and scripts of an earlier copy after an upgrade. Your config stays as it is.",
    )
    return parser


def _flag(name: str) -> str:
    return "--solver" if name == "name" else f"--{name.replace('_', '-')}"


def _add_flags(group: Any, model: type[Settings], only: Collection[str] = ()) -> None:
    for name, field in model.model_fields.items():
        if only and name not in only:
            continue
        text = " ".join([*(field.description or "").split(), _EXAMPLES.get(name, "")]).replace("%", "%%")
        if field.annotation is bool:
            group.add_argument(_flag(name), dest=name, action=argparse.BooleanOptionalAction, help=text)
            continue
        if isinstance(field.default, int | float | str) and name != "budget":
            text += f" Default: {field.default}."
        group.add_argument(_flag(name), dest=name, help=text)


def _from_flags(model: type[Model], arguments: argparse.Namespace) -> Model:
    given = {name: getattr(arguments, name, None) for name in model.model_fields}
    values = {name: _value(name, text) for name, text in given.items() if text is not None}
    try:
        return validate(model, values)
    except SettingsError as error:
        lines = [
            f"{dotted((_flag(str(key[0])), *key[1:]))}: {cause}" if key else cause
            for key, cause in error.mistakes
        ]
        raise InputError("\n".join(lines)) from None


def _value(name: str, text: str | bool) -> Any:
    """A flag's value: its short form, or YAML as in the config."""
    if isinstance(text, bool) or name not in _EXAMPLES:
        return text
    if text.startswith(("{", "[")) or (name == "budget" and "=" not in text):
        return read_value(text, _flag(name))
    if name in ("shedding", "voluntary"):
        return [carrier.strip() for carrier in text.split(",")]
    separator = ":" if name == "severities" else "="
    pairs = [[side.strip() for side in part.split(separator)] for part in text.split(",")]
    if any(len(pair) != 2 or not all(pair) for pair in pairs):
        raise InputError(f"{_flag(name)}: cannot read {text!r}. {_EXAMPLES[name]}")
    if name == "severities":
        return [{"depth": depth, "cost": cost} for depth, cost in pairs]
    if len({group for group, _ in pairs}) < len(pairs):
        raise InputError(f"{_flag(name)}: {text!r} names a group twice")
    return {group: value.split("+") if name == "groups" else value for group, value in pairs}


def _case(arguments: argparse.Namespace) -> None:
    """Make a case from one network for each weather year: regions, a reference and a lower-bound profile."""
    uncertainty, options = _from_flags(Uncertainty, arguments), _from_flags(CaseOptions, arguments)
    from dunkelflaute._own_years.case import case_to_file
    from dunkelflaute._solver.network.window_dates import MIDWINTER

    made, misses_winter = case_to_file(
        arguments.years, arguments.regions, arguments.out, uncertainty, options
    )
    flags = ["--groups", arguments.groups] if arguments.groups else []
    for name in _WINDOW:
        if made[name] != Uncertainty.model_fields[name].default:
            flags += [_flag(name), str(made[name])]
    solve = shlex.join(["dunkelflaute", "solve", str(arguments.out), *flags, "--budget", "1", "--out", "DIR"])
    logger.info("\nThe case is in %s. Next: %s", arguments.out, solve)
    if misses_winter and uncertainty.window_start is None:
        again = shlex.join(["dunkelflaute", *arguments.words, "--window-start", MIDWINTER])
        logger.info("Its events miss the winter. To strike that, make it again first: %s", again)


def _replay(arguments: argparse.Namespace) -> None:
    """Dispatch a plan through weather years, and write a row for each to DIR/replay.csv."""
    options, target = _from_flags(SolverOptions, arguments), arguments.folder / "replay.csv"
    from dunkelflaute._assess.replay import in_short, replay

    with _without_solver_banners():
        table = replay(arguments.folder, arguments.years, options)
    _print_table(target)
    logger.info("\n%s\nThe table is in %s", "\n".join(in_short(table)), target)


def _assess(arguments: argparse.Namespace) -> None:
    """Count the hours that each zone loses, with limited foresight and forced outages, through years in a row."""
    settings, options = _from_flags(AdequacyOptions, arguments), _from_flags(SolverOptions, arguments)
    carriers, plan = _from_flags(Uncertainty, arguments).shedding, arguments.plan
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


def _solve(arguments: argparse.Namespace) -> None:
    """Find the cheapest plan for a case that withstands its worst weather."""
    # A forgotten budget would give a plan for normal weather that looks like a robust one.
    if arguments.max_lole and arguments.budget is None:
        arguments.risk = arguments.risk or "mean"  # The standard is a mean over the years too.
    if arguments.budget is None and arguments.risk is None:
        arguments.usage_error("the following arguments are required: --budget, or --risk for weather years")
    uncertainty, options = _from_flags(Uncertainty, arguments), _from_flags(SolverOptions, arguments)
    if (standard := _from_flags(AdequacyOptions, arguments)).model_fields_set:
        return _secure(arguments, uncertainty, standard, options)
    from dunkelflaute._solver.search.journal import in_short  # PyPSA takes seconds to import
    from dunkelflaute._workflow.solving import solve_to_folder

    with _without_solver_banners():
        result = solve_to_folder(arguments.case, arguments.out, uncertainty, options)
    _print_table(arguments.out / "summary.csv")
    logger.info("\n%s\nThe results are in %s", "\n".join(in_short(result.summary)), arguments.out)


def _secure(
    arguments: argparse.Namespace, uncertainty: Uncertainty, standard: AdequacyOptions, options: SolverOptions
) -> None:
    if standard.max_lole is None:
        arguments.usage_error(f"{_flag(min(standard.model_fields_set))} needs --max-lole")
    from dunkelflaute._secure.secure import secure
    from dunkelflaute._workflow.solving import check_cases

    check_cases(arguments.case, arguments.out)
    with _without_solver_banners():
        secure(arguments.case, uncertainty, standard, options, out=arguments.out)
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


def _report(arguments: argparse.Namespace) -> None:
    """Draw result folders as one HTML page that needs no other file."""
    from dunkelflaute._figures.report import report

    report(arguments.folders, arguments.out)
    logger.info("The report is in %s", arguments.out)


def _profile(arguments: argparse.Namespace) -> None:
    """Show how a weather file is read, as CSV: time (UTC), then capacity factors."""
    file_format = _from_flags(ProfileFormat, arguments)
    from dunkelflaute._weather.files import profile_csv

    table, notes = profile_csv(arguments.file, file_format)
    for note in notes:
        print(note, file=sys.stderr)
    sys.stdout.write(table)


def _init(arguments: argparse.Namespace) -> None:
    """Write a runnable copy of the workflow to a folder."""
    (template.update if arguments.update else template.init)(arguments.folder)
