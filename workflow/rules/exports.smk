# Files for other tools. The config's `exports` adds them to the default target; any can be asked for by its path.


rule export_spectra:
    """A batch's spectra as e2ds, merged or EPRV files, into OUT/exports/."""
    input:
        batch=rules.extract.output.record,
        verdicts=its_verdicts,
    output:
        record=layout.record("export_spectra", "{batch},{format}"),
    log:
        layout.log("export_spectra", "{batch},{format}"),
    wildcard_constraints:
        format="e2ds|s1d|eprv",
    conda:
        "../../envs/velocity.yaml"
    params:
        stage=stage("export_spectra"),
        stars=its_stars,
        settings=settings_of("instrument", "velocity"),
        files=files,
    shell:
        RUN_JOB


rule exported_spectrum:
    """One exported spectrum, by its path."""
    input:
        batch=job_that_wrote("export_spectra"),
    output:
        file=update(layout.out / "exports/{format}/{night}/{file}"),
    log:
        layout.log("exported_spectrum", "{format}/{night}/{file}"),
    wildcard_constraints:
        format="e2ds|s1d|eprv",
        file=r"[^/]+\.fits",
    localrule: True
    conda:
        "../../envs/tables.yaml"
    params:
        stage=stage("claim"),
        files=files,
    shell:
        RUN_JOB


rule export_list:
    """A star's sound e2ds files: a list of them for SERVAL, and links to them for ACTIN."""
    input:
        velocities=rules.velocities.output.table,
        measured=rules.velocities.output.record,
        batches=for_each(
            "batch", layout.record("export_spectra", "{batch},e2ds"), its_batches
        ),
    output:
        listing=layout.export("e2ds") / "{target}.lis",
        record=layout.record("export_list", "{target}"),
    log:
        layout.log("export_list", "{target}"),
    conda:
        "../../envs/tables.yaml"
    params:
        stage=stage("export_list"),
        files=files,
    shell:
        RUN_JOB


rule export_velocities:
    """A table for RadVel or an .rdb file, beside rv.csv."""
    input:
        velocities=rules.velocities.output.table,
        measured=rules.velocities.output.record,
    output:
        export=layout.rv("{target}") / "{table}",
        record=layout.record("export_velocities", "{target},{table}"),
    log:
        layout.log("export_velocities", "{target},{table}"),
    wildcard_constraints:
        table=r"radvel\.txt|rv\.rdb",
    conda:
        "../../envs/tables.yaml"
    params:
        stage=stage("export_velocities"),
        files=files,
    shell:
        RUN_JOB
