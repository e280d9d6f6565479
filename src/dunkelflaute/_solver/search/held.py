"""The realisations that a master holds: events, or years by their place in the list."""

from typing import ClassVar, Generic, TypeVar

from dunkelflaute._solver.saved import Saved

Weather = TypeVar("Weather")


class Held(Saved, Generic[Weather]):
    SAVED: ClassVar[tuple[str, ...]] = ("active", "dropped", "latest")

    def __init__(self, first: list[Weather]) -> None:
        self.active, self.dropped, self.latest = first, list[Weather](), first[0]
        """Those in the master, in the order of its parts; those that have left it; and the last worst one."""

    def note_worst(self, realisation: Weather) -> None:
        self.latest = realisation

    def add(self, realisation: Weather) -> None:
        if realisation not in self.active:
            self.active.append(realisation)

    def drop(self, realisation: Weather) -> None:
        """None leaves twice, so the search cannot cycle."""
        if realisation not in self.dropped:
            self.dropped.append(realisation)
            self.active.remove(realisation)
