rule build_demand:
    """Hourly demand by node."""
    input:
        unpack(layout.inputs("build_demand")),
    output:
        **layout.outputs("build_demand"),
    params:
        settings=layout.step_settings("build_demand"),
        data=lambda wildcards: layout.data,
        code=code("build_demand"),
    log:
        f"{layout.logs}/{{variant}}/build_demand.log",
    benchmark:
        f"{layout.logs}/{{variant}}/build_demand.benchmark.tsv"
    resources:
        **needs(layout, "build_demand"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/build_demand.py"


rule build_plants:
    """Existing hydro, nuclear and biomass by node."""
    input:
        unpack(layout.inputs("build_plants")),
    output:
        **layout.outputs("build_plants"),
    params:
        settings=layout.step_settings("build_plants"),
        data=lambda wildcards: layout.data,
        code=code("build_plants"),
    log:
        f"{layout.logs}/{{variant}}/build_plants.log",
    benchmark:
        f"{layout.logs}/{{variant}}/build_plants.benchmark.tsv"
    resources:
        **needs(layout, "build_plants"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/build_plants.py"


rule build_case:
    """The PyPSA network that the solver takes."""
    input:
        unpack(layout.inputs("build_case")),
    output:
        **layout.outputs("build_case"),
    params:
        settings=layout.step_settings("build_case"),
        data=lambda wildcards: layout.data,
        code=code("build_case"),
    log:
        f"{layout.logs}/{{variant}}/build_case.log",
    benchmark:
        f"{layout.logs}/{{variant}}/build_case.benchmark.tsv"
    resources:
        **needs(layout, "build_case"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/build_case.py"


rule build_years:
    """The case once for each weather year."""
    input:
        unpack(layout.inputs("build_years")),
    output:
        years=directory(layout.outputs("build_years")["years"]),
    params:
        code=code("build_years"),
    log:
        f"{layout.logs}/{{variant}}/build_years.log",
    benchmark:
        f"{layout.logs}/{{variant}}/build_years.benchmark.tsv"
    resources:
        **needs(layout, "build_years"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/build_years.py"


rule record_inputs:
    """Checksums of every file behind a case."""
    input:
        unpack(layout.inputs("record_inputs")),
    output:
        **layout.outputs("record_inputs"),
    params:
        public_files=layout.files_to_record,
        code=code("record_inputs"),
    log:
        f"{layout.logs}/{{variant}}/record_inputs.log",
    benchmark:
        f"{layout.logs}/{{variant}}/record_inputs.benchmark.tsv"
    localrule: True
    conda:
        ENVIRONMENT
    script:
        "../scripts/record_inputs.py"
