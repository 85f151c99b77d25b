"""Where the files that come with foxspec are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
HARPS_FILE = _PACKAGE / "instrument" / "harps.yaml"
THORIUM_TABLE = _PACKAGE / "wavelength" / "thorium.csv"
TELLURIC_LIST = _PACKAGE / "velocity" / "tellurics.csv"
CCF_MASKS = _PACKAGE / "velocity" / "masks"
# A wheel carries the workflow inside the package; a checkout has it at the top.
WORKFLOW_ROOT = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]


def snakefile() -> str:
    """The path of foxspec's Snakefile, for Snakemake's `module` directive."""
    return str(WORKFLOW_ROOT / "Snakefile")
