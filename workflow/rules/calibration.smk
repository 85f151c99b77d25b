# A night's calibrations, in OUT/calibrations/{calibration}/.
#
# A rule's output is its record, since bad frames may leave it without a product; the record then says why.


rule master_bias:
    """bias.fits: the structure of the bias, and the read noise."""
    input:
        needs("master_bias"),
        job=job("master_bias"),
    output:
        record=layout.record("master_bias", "{calibration}"),
    log:
        layout.log("master_bias", "{calibration}"),
    conda:
        "../../envs/extraction.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule trace:
    """traces.fits: where the orders of both fibres lie."""
    input:
        needs("trace"),
        job=job("trace"),
    output:
        record=layout.record("trace", "{calibration}"),
    log:
        layout.log("trace", "{calibration}"),
    conda:
        "../../envs/extraction.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule master_flat:
    """flat.fits: the flat inside the apertures, its variance and its mask."""
    input:
        needs("master_flat"),
        job=job("master_flat"),
    output:
        record=layout.record("master_flat", "{calibration}"),
    log:
        layout.log("master_flat", "{calibration}"),
    conda:
        "../../envs/extraction.yaml"
    threads: 2
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule wavelength:
    """wavelengths.fits: the ThAr solutions, and the references for drift."""
    input:
        needs("wavelength"),
        job=job("wavelength"),
    output:
        record=layout.record("wavelength", "{calibration}"),
    log:
        layout.log("wavelength", "{calibration}"),
    conda:
        "../../envs/extraction.yaml"
    threads: 1
    params:
        run_job=RUN_JOB,
    shell:
        "{params.run_job:q} {input.job:q} {threads} >{log:q}"


rule calibrations:
    """Target: stop after the calibrations."""
    input:
        planned(*CALIBRATION_STAGES),
