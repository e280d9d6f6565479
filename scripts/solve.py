from pathlib import Path

from dunkelflaute._solver.settings import SolverOptions, Uncertainty
from dunkelflaute._workflow.job import allotted, job, years_in
from dunkelflaute._workflow.record import read_inputs
from dunkelflaute._workflow.solving import solve_to_folder, write_headers_of_years

with job(snakemake):
    settings, given = snakemake.params.settings, snakemake.input
    solve_to_folder(
        years_in(given.years) if given.years else [Path(given.case)],
        Path(snakemake.output.summary).parent,
        Uncertainty(**settings["uncertainty"]),
        SolverOptions(**settings["solver"], **allotted(snakemake)),
        record={
            "scenario": snakemake.wildcards.scenario,
            "config": settings,
            "inputs": read_inputs(given.checksums),
        },
    )
    write_headers_of_years(Path(snakemake.output.summary).parent)
