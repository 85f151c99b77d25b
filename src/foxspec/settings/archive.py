"""Settings of the archive: what to select and how to fetch it."""

from foxspec.settings.base import Section


class ArchiveSettings(Section):
    fetch_drs: bool = False
    """Also fetch ESO's own reductions of the science frames."""
