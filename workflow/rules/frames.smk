# Which frames there are. The two rules that use the network stay on the login node.


rule fetch:
    """Download the listed frames that the cache lacks."""
    input:
        job=first_job("fetch"),
    output:
        record=layout.record("fetch"),
    log:
        layout.log("fetch"),
    localrule: True
    conda:
        "../../envs/archive.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule line_list:
    """Get the ThAr line list from VizieR, and keep it."""
    input:
        job=first_job("line_list"),
    output:
        record=layout.record("line_list"),
    log:
        layout.log("line_list"),
    localrule: True
    conda:
        "../../envs/archive.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


checkpoint inventory:
    """Classify frames by header, pair them with calibrations, and plan all later jobs."""
    input:
        job=first_job("inventory"),
        frames=[] if settings.raw else layout.record("fetch"),
        line_list=layout.record("line_list") if needs_vizier(settings) else [],
    output:
        record=layout.record("inventory"),
    log:
        layout.log("inventory"),
    conda:
        "../../envs/tables.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"
