from dunkelflaute._case.settings import TechnologySettings, TimeSettings, TransmissionSettings
from dunkelflaute._case.steps import build_case
from dunkelflaute._workflow.job import job

with job(snakemake):
    settings, given, built = snakemake.params.settings, snakemake.input, snakemake.output
    build_case(
        TechnologySettings(**settings["technologies"]),
        TransmissionSettings(**settings["transmission"]),
        TimeSettings(**settings["time"]),
        grid=given.grid,
        sites=given.sites,
        demand=given.demand,
        plants=given.plants,
        profiles=given.profiles,
        data=snakemake.params.data,
        case_out=built.case,
        mirror=given.get("mirror", "."),
        label=settings["label"],
    )
