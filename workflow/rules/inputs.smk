# Input functions.

from foxspec.products.velocities import EXPORT_NAMES


def raw_frames(step, key):
    """From the archive, the fetch job's folder. A folder's frames are in the params, with their sizes and times."""
    return {} if settings.raw else {"raw": layout.fetched(step, key)}


def fetch_outputs(kind):
    """`kind` is layout.record or layout.fetched."""
    fetches = {"fetch_calibration": "calibration", "fetch_science": "batch"}
    return lambda wildcards: [
        str(kind(step, key))
        for step, wildcard in fetches.items()
        if not settings.raw
        for key in planned(wildcard)
    ]


def drs_tars(wildcards):
    batches = {
        row.batch for row in rows_of(wildcards) if row.drs_file and not row.drs_size
    }
    return [str(layout.fetched("fetch_drs", batch)) for batch in sorted(batches)]


def batches_with_tars(wildcards):
    return [
        key
        for key, rows in planned("batch").items()
        if any(r.drs_file and not r.drs_size for r in rows)
    ]


def vizier_list(wildcards):
    return (
        {"vizier_list": str(layout.calibration("lovis_pepe_2007.csv"))}
        if settings.wavelength.from_vizier
        else {}
    )


def its_calibration(wildcards):
    (key,) = its_calibrations(wildcards)
    return files_of_set(key)


def calibration_files(wildcards):
    """Those that are kept."""
    named = (
        item for key in planned("calibration") for item in files_of_set(key).items()
    )
    return [
        path for name, path in named if name != "flat" or not settings.scratch_nights
    ]


def files_of_set(key):
    names = ["bias", "traces", "flat", *["wavelengths"] * project.plan.has_lamps(key)]
    return {name: f"{layout.calibration(key)}/{name}.fits" for name in names}


def job_that_wrote(step):
    """For a file that a batch job writes: that job's record."""

    def record(wildcards):
        if not (row := project.plan.row_of_file(wildcards.night, wildcards.file)):
            project.refuse(
                f"{wildcards.file}: this run has no such frame on {wildcards.night}"
            )
        return str(
            layout.record(
                step, ",".join(filter(None, [row.batch, wildcards.get("format")]))
            )
        )

    return record


def its_comparison(wildcards):
    compared = project.plan.is_compared(wildcards.target)
    return (
        {"compared": str(layout.record("compare", wildcards.target))}
        if compared
        else {}
    )


def its_verdicts(wildcards):
    """An export waits for its stars' velocities, which may flag it, unless it is a single file that can do without.

    They are ancient, or each new night would redo every export. pipeline/exported.py finds those that must be redone.
    """
    if wildcards.format not in (*settings.exports, "e2ds"):
        return []
    stars = sorted({row.folder for row in rows_of(wildcards)})
    return [ancient(str(layout.record("velocities", star))) for star in stars]


def configured_exports(wildcards):
    tables = [EXPORT_NAMES[kind] for kind in settings.exports if kind in EXPORT_NAMES]
    formats = [kind for kind in settings.exports if kind not in EXPORT_NAMES]
    return [
        *(
            str(layout.rv(star) / table)
            for star in planned("target")
            for table in tables
        ),
        *(
            str(layout.record("export_spectra", f"{batch},{kind}"))
            for batch in planned("batch")
            for kind in formats
        ),
        *(
            str(layout.record("export_list", star))
            for star in planned("target")
            if "e2ds" in formats
        ),
    ]
