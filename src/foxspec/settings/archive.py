"""Settings of the archive: what to select and how to fetch it."""

import os
from datetime import date
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from foxspec.settings.base import Section

Url = Annotated[str, Field(pattern=r"^https?://\S+$")]


class ArchiveSettings(Section):
    start: date | None = None
    """The first night, by the date of its evening."""
    end: date | None = None
    """The last night. Empty: up to now, so that each run takes in what is new."""
    programmes: tuple[str, ...] = ()
    """Only these programmes: 072.C-0488(E) is one run, and 072.C-0488 all its runs."""
    frames: tuple[str, ...] = ()
    """Ids of science frames to fetch, besides those that the other keys select."""
    fetch_drs: bool = False
    """Also fetch ESO's own reductions of the science frames."""
    cache: Path | None = None
    """Where frames and the line list are kept; projects can share it. Empty: ~/.cache/foxspec/archive."""
    username: str | None = None
    """An ESO account, for proprietary frames. Empty: $ESO_USERNAME. The password is $ESO_PASSWORD or in the keyring."""
    parallel_downloads: int = Field(3, ge=1, le=8)
    """Most downloads at once."""
    attempts: int = Field(4, ge=1, le=10)
    """Tries for each request in one run."""
    backoff_s: float = Field(2.0, ge=0)
    """The wait before the second try; it doubles after each."""
    timeout_s: float = Field(120.0, gt=0)
    """How long the server may stay silent. A whole download may take 30 times this."""
    tap_url: Url = "https://archive.eso.org/tap_obs"
    """ESO's query service."""
    download_url: Url = "https://dataportal.eso.org/dataPortal/file/"
    """ESO's file service."""
    login_url: Url = "https://www.eso.org/sso/oidc/token"
    """ESO's login service. The password is sent there."""
    vizier_url: Url = "https://vizier.cds.unistra.fr/viz-bin/"
    """VizieR, or a mirror of it."""
    resolve_names: bool = True
    """Ask SIMBAD for the position, motion and other names of each target that has no coordinates."""
    simbad_url: Url = "https://simbad.cds.unistra.fr/simbad/sim-tap"
    """SIMBAD's query service, or a mirror of it."""

    @property
    def login(self) -> str | None:
        return self.username or os.environ.get("ESO_USERNAME") or None

    @model_validator(mode="after")
    def _dates_in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError(f"start ({self.start}) is after end ({self.end})")
        return self
