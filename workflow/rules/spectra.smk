# Spectra, and the tables that describe them.


rule extract:
    """FOX and drift on a batch of one night's frames, into OUT/spectra/."""
    input:
        needs("extract"),
        job=job("extract"),
    output:
        record=layout.record("extract", "{batch}"),
    log:
        layout.log("extract", "{batch}"),
    conda:
        "../../envs/extraction.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule tables:
    """What became of every frame, and the S/N of every order."""
    input:
        needs("tables"),
        job=job("tables"),
    output:
        record=layout.record("tables"),
        frames=report(
            layout.table("frames"),
            caption="../report/frames.rst",
            category="Frames",
            labels={"table": "frames"},
        ),
        snr=layout.table("snr"),
        frame_list=layout.table("frame_list"),
    log:
        layout.log("tables"),
    conda:
        "../../envs/tables.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule export_spectra:
    """A batch's spectra as e2ds, merged or EPRV files, into OUT/exports/."""
    input:
        needs("export_spectra"),
        job=job("export_spectra"),
    output:
        record=layout.record("export_spectra", "{batch}"),
    log:
        layout.log("export_spectra", "{batch}"),
    conda:
        "../../envs/tables.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule spectra:
    """Target: stop after the spectra, their tables and the inputs for velocities."""
    input:
        planned(*SPECTRUM_STAGES),
