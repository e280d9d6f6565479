from pathlib import Path

from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._secure.steps import enlarge_to_folder
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import allotted, job, years_in

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    options = SolverOptions(**params.settings["solver"], **allotted(snakemake))
    enlarge_to_folder(
        Path(given.first_plan[0]).parent,
        years_in(given.years),
        years_in(given.hourly_years),
        AdequacyOptions(**params.adequacy),
        given.usual_outages,
        options,
        Path(snakemake.output.verdict),
    )
