from pathlib import Path

from dunkelflaute._assess.assess import assessed, copied_assessment
from dunkelflaute._assess.settings import AdequacyOptions
from dunkelflaute._assess.study import Study
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import allotted, job, years_in

with job(snakemake):
    given, params = snakemake.input, snakemake.params
    settings = AdequacyOptions(**params.adequacy)
    options = SolverOptions(**params.solver, **allotted(snakemake))
    folder = Path(snakemake.output.adequacy).parent
    if not (given.verdict and copied_assessment(Path(given.verdict), folder)):
        study = Study(given.plan, settings, options, usual_outages=given.usual_outages)
        assessed(study, years_in(given.hourly_years), None, options, folder)
