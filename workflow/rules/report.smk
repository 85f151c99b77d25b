# The static report. Each night and star has a job, so only what has changed is drawn again.


rule night_report:
    """A night's page."""
    input:
        needs("night_report"),
        job=job("night_report"),
    output:
        record=layout.record("night_report", "{night}"),
        picture=report(
            layout.report / "nights" / "{night}.png",
            caption="../report/night.rst",
            category="Nights",
            labels={"night": "{night}"},
        ),
    log:
        layout.log("night_report", "{night}"),
    conda:
        "../../envs/report.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule star_report:
    """A star's page."""
    input:
        needs("star_report"),
        job=job("star_report"),
    output:
        record=layout.record("star_report", "{target}"),
        picture=report(
            layout.report / "stars" / "{target}.png",
            caption="../report/star.rst",
            category="Stars",
            labels={"star": "{target}", "what": "plots"},
        ),
    log:
        layout.log("star_report", "{target}"),
    conda:
        "../../envs/report.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule front_page:
    """The front page."""
    input:
        needs("front_page"),
        job=job("front_page"),
    output:
        record=layout.record("front_page"),
        page=layout.report / "index.html",
    log:
        layout.log("front_page"),
    conda:
        "../../envs/report.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"
