from pathlib import Path

from dunkelflaute._files import write_csv
from dunkelflaute._results.trials import cross_dispatch
from dunkelflaute._solver.settings import SolverOptions
from dunkelflaute._workflow.job import job

with job(snakemake):
    others = {Path(network).parent.name: network for network in snakemake.input.others}
    options = SolverOptions(name=snakemake.params.solver, threads=1)
    table = cross_dispatch(snakemake.wildcards.scenario, snakemake.input.plan, others, options)
    write_csv(table, snakemake.output[0])
