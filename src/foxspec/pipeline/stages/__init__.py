"""A module for each rule. Its `run` takes the Job, and then the rule's inputs, outputs and further params by name."""

# Raise a stage's version when its results change, and every results folder redoes that stage.
VERSIONS = {
    "master_bias": 2,
    "trace": 2,
    "master_flat": 2,
    "wavelength": 2,
    "extract": 2,
    "claim": 2,
    "inventory": 2,
    "tables": 2,
    "rv_inputs": 2,
    "velocities": 2,
    "night_report": 3,
    "star_report": 3,
    "front_page": 3,
    "export_spectra": 3,
    "export_list": 1,
    "export_velocities": 3,
    "compare": 2,
    "fetch": 2,
    "line_list": 2,
}
CALIBRATION_STAGES = ("master_bias", "trace", "master_flat", "wavelength")
