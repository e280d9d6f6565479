"""What a look at a network can find: a rule that applies to it, or one that cannot be applied."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    sentence: str
    """It follows the words "As in PyPSA-Eur"."""
    apply: Callable[[], None]


@dataclass(frozen=True)
class Lack:
    what: str
    """PyPSA-Eur's option or rule."""
    why: str
    """The cause, or what holds instead."""


Finding = Rule | Lack
