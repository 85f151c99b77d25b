"""Settings of the radial velocities."""

from pathlib import Path

from pydantic import Field

from foxspec.settings.base import Section


class VelocitySettings(Section):
    skip_blue_orders: int = Field(10, ge=0)
    """How many of the bluest orders to leave out."""
    telluric_mask: Path | None = None
    """A mask to use in place of the built-in telluric list."""
