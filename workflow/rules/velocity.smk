# Each star's velocities, and the paper's comparisons.


rule rv_inputs:
    """BJD and BERV of a star's spectra."""
    input:
        needs("rv_inputs"),
        job=job("rv_inputs"),
    output:
        record=layout.record("rv_inputs", "{target}"),
        table=layout.rv("{target}") / "inputs.csv",
    log:
        layout.log("rv_inputs", "{target}"),
    conda:
        "../../envs/tables.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule velocities:
    """Template matching, and activity indicators."""
    input:
        needs("velocities"),
        job=job("velocities"),
    output:
        record=layout.record("velocities", "{target}"),
        table=report(
            layout.rv("{target}") / "rv.csv",
            caption="../report/velocities.rst",
            category="Stars",
            labels={"star": "{target}", "what": "table"},
        ),
        orders=layout.rv("{target}") / "rv_orders.csv",
        nightly=layout.rv("{target}") / "rv_nightly.csv",
    log:
        layout.log("velocities", "{target}"),
    conda:
        "../../envs/velocity.yaml"
    threads: 4
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule export_velocities:
    """RadVel and .rdb tables, beside rv.csv."""
    input:
        needs("export_velocities"),
        job=job("export_velocities"),
    output:
        record=layout.record("export_velocities", "{target}"),
    log:
        layout.log("export_velocities", "{target}"),
    conda:
        "../../envs/tables.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule compare:
    """S/N from the ratio of two exposures, and FOX beside the DRS."""
    input:
        needs("compare"),
        job=job("compare"),
    output:
        record=layout.record("compare", "{target}"),
        summary=layout.comparison("{target}") / "summary.csv",
    log:
        layout.log("compare", "{target}"),
    conda:
        "../../envs/report.yaml"
    threads: 4
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule comparisons:
    """Target: the paper's comparisons for every star, with or without DRS products."""
    input:
        planned(*SPECTRUM_STAGES, "compare"),
