"""The time to read one more weather year and put it into the model.

python benchmarks/reading.py FOLDER
"""

import sys
import time
from pathlib import Path

from dunkelflaute import Uncertainty
from dunkelflaute._solver.model.formulation import Formulation
from dunkelflaute._solver.years.case import open_years


def seconds(files: list[Path]) -> float:
    started = time.process_time()
    open_years(files, Uncertainty(risk="worst")._kind(), Formulation())
    return time.process_time() - started


if __name__ == "__main__":
    files = sorted(Path(sys.argv[1]).glob("*.nc"))
    seconds(files[:1])  # The libraries load some of their parts on first use.
    first, every = seconds(files[:1]), seconds(files)
    print(f"The first year takes {first:.2f} s, each further one {(every - first) / (len(files) - 1):.3f} s,")
    print(f"and all {len(files)} years {every / len(files):.3f} s each.")
