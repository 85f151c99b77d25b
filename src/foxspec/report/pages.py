"""The report's HTML. Every value is escaped, and no page loads anything from the network."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2

from foxspec.products.atomic import write_text
from foxspec.version import __version__

# The flags that deserve a look; docs/outputs.md has them all.
WARNINGS = {
    "shifted": "the star lies to one side of the flat, so FOX's assumption of a fixed profile fails",
    "high_chi": "the reduced χ is high: the profile differs from the flat's, or the noise is underestimated",
    "old_calibration": "calibrated with another night's frames",
    "no_wavelengths": "no usable ThAr frame, so no wavelengths and no velocity",
    "partly_saturated": "saturated in places",
    "no_drift_reference": "fibre B holds a lamp, but the night has no reference for it; drift is not corrected",
    "drift_failed": "fibre B does not match its reference; drift is not corrected",
    "mid_exposure_assumed": "no flux-weighted time in the header; the middle of the exposure is used",
    "pointing_coordinates": "no catalogue position in the header; the BERV may rest on the telescope's pointing",
    "coordinates_differ": "the config's coordinates are far from the headers'",
    "far_from_target": "taken under this name, but at another position; no velocity",
    "mismatch": "does not match the template (another star, twilight, or too few lines); no velocity",
    "low_snr": "too faint for the template and the nightly means",
    "iodine": "taken through the iodine cell; no velocity",
    "eggs": "taken in the EGGS mode, on which foxspec has not been tried",
}


def warnings_for(flags: Mapping[str, int]) -> list[dict[str, Any]]:
    return [{"flag": flag, "count": flags[flag], "text": text} for flag, text in WARNINGS.items() if flags.get(flag)]


def write_page(path: Path, template: str, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["fixed"] = _fixed
    write_text(path, environment.get_template(template).render(version=__version__, **values))


def _fixed(value: float | None, digits: int = 2) -> str:
    return "" if value is None or not math.isfinite(value) else f"{value:.{digits}f}"
