"""What the years of one problem are called."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pypsa

from dunkelflaute._errors import InputError

Source = pypsa.Network | str | Path
Years = Source | Sequence[Source] | Mapping[str, Source]


def named_years(given: Years) -> dict[str, Source]:
    """A year goes by its file. A network in memory goes by its own name, or by its place if the names repeat."""
    if isinstance(given, Mapping):
        named = {str(name): source for name, source in given.items()}
    else:
        sources = [given] if isinstance(given, Source) else list(given)
        of_files = iter(_file_names([s for s in sources if not isinstance(s, pypsa.Network)]))
        names = [s.name if isinstance(s, pypsa.Network) else next(of_files) for s in sources]
        named = {}
        for place, (name, source) in enumerate(zip(names, sources, strict=True), start=1):
            if isinstance(source, pypsa.Network) and (not name or names.count(name) > 1):
                name = str(place)
            if name in named:
                raise InputError(f"{source}: the year '{name}' is given twice; leave one out, or rename it")
            named[name] = source
    if not named:
        raise InputError("no weather year is given")
    return named


def _file_names(files: Sequence[str | Path]) -> list[str]:
    """Without `.nc`. If a name repeats, each is its path, less the start and the end that all paths share."""
    paths = [Path(os.path.abspath(file)) for file in files]  # A link keeps its own name.
    parts = [(*path.parent.parts, path.name.removesuffix(".nc")) for path in paths]
    if len({own[-1] for own in parts}) == len(set(parts)):
        return [own[-1] for own in parts]
    for end, rest in ((-1, slice(-1)), (0, slice(1, None))):
        while min(map(len, parts)) > 1 and len({own[end] for own in parts}) == 1:
            parts = [own[rest] for own in parts]
    return [Path(*own).as_posix() for own in parts]
