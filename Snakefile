"""The cheapest European power system that withstands its worst Dunkelflaute. See docs/how-to/install.md."""

from snakemake.utils import min_version

min_version("9.0")


include: "rules/common.smk"
include: "rules/retrieve.smk"
include: "rules/grid.smk"
include: "rules/weather.smk"
include: "rules/case.smk"
include: "rules/solve.smk"
include: "rules/assess.smk"
include: "rules/secure.smk"
include: "rules/report.smk"


rule all:
    """Every scenario, the figures and the report."""
    default_target: True
    input:
        layout.every_result("summary.csv"),
        f"{layout.results}/summary.csv",
        f"{layout.results}/figures",
        f"{layout.results}/report.html",
