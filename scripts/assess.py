from pathlib import Path

from dunkelflaute._assess.assess import assessed, copied_assessment
from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._assess.study import Study
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import job, years_in

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    settings = AdequacyOptions(**params.adequacy)
    options = SolverOptions(
        **params.solver, threads=snakemake.threads, scheduler=snakemake.resources.dask_scheduler or None
    )
    folder = Path(snakemake.output.adequacy).parent
    if not (given.verdict and copied_assessment(Path(given.verdict), folder)):
        study = Study(given.plan, settings, options, usual_outages=given.usual_outages)
        assessed(study, years_in(given.hourly_years), None, options, folder)
