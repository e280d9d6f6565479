"""Errors whose message is meant for the user, and is shown without a traceback."""

from difflib import get_close_matches


class DunkelflauteError(Exception):
    """Base class of the errors that the package raises on purpose."""


class InputError(DunkelflauteError):
    """A file or setting cannot be used. The message names the file, the place and the cause."""


class SolverError(DunkelflauteError):
    """The solver is missing, or it ended without an optimal solution."""


def suggestion(word: str, choices: list[str]) -> str:
    """The likely meaning of a mistyped word, or else the choices."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if close := get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7):
        return f"did you mean '{by_lower_case[close[0]]}'?"
    return f"the choices are {', '.join(choices)}"
