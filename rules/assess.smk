rule build_hourly_years:
    """The case once for each weather year, in hourly steps."""
    input:
        unpack(layout.inputs("build_hourly_years")),
    output:
        years=directory(layout.outputs("build_hourly_years")["hourly_years"]),
    params:
        code=code("build_hourly_years"),
    log:
        f"{layout.logs}/{{variant}}/build_hourly_years.log",
    benchmark:
        f"{layout.logs}/{{variant}}/build_hourly_years.benchmark.tsv"
    resources:
        **needs(layout, "build_hourly_years"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/build_hourly_years.py"


rule assess:
    """The hours that each country loses with one scenario's plan. Its checkpoint outlives a failed job."""
    input:
        unpack(layout.to_assess),
        constraints=layout.constraints,
        plan=layout.result("{scenario}", "network.nc"),
        summary=layout.result("{scenario}", "summary.csv"),
        verdict=lambda wildcards: layout.result("{scenario}", "verdict") if wildcards.scenario in layout.secured else [],
    output:
        **ASSESSMENT,
    params:
        adequacy=lambda wildcards: layout.scenarios[wildcards.scenario].adequacy.model_dump(),
        solver=lambda wildcards: layout.scenarios[wildcards.scenario].solver.model_dump(include={"name", "constraints"}),
        code=code("assess"),
    log:
        f"{layout.logs}/{{scenario}}/assess.log",
    benchmark:
        f"{layout.logs}/{{scenario}}/assess.benchmark.tsv"
    threads: lambda wildcards: layout.scenarios[wildcards.scenario].solver.threads
    resources:
        **needs(layout, "assess"),
        dask_scheduler=lambda wildcards: layout.scenarios[wildcards.scenario].solver.scheduler or "",
    conda:
        ENVIRONMENT
    script:
        "../scripts/assess.py"
