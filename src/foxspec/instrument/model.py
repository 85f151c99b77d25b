"""The instrument file, validated. harps.yaml says what each entry means."""

from datetime import date
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np
import yaml
from numpy.polynomial.polynomial import polygrid2d
from pydantic import Field, ValidationError

from foxspec.constants import Array
from foxspec.errors import FoxspecError
from foxspec.resources import HARPS_FILE
from foxspec.settings.base import Section

FIBRES = ("A", "B")
LAMPS = ("thar", "fp", "comb")  # the lights whose sharp lines can show a drift

Light = Literal["star", "sky", "dark", "lamp", "thar", "fp", "comb", "bias"]
Coefficients = tuple[tuple[float, ...], ...]


class FibreGuess(Section):
    orders: tuple[int, int]
    trace: Coefficients
    wavelength: Coefficients


class Chip(Section):
    name: str
    gain_keywords: tuple[str, ...]
    bad_columns: tuple[int, ...] = ()
    fibres: dict[str, FibreGuess]


class Detector(Section):
    rows: int = Field(ge=256, multiple_of=64)
    columns: int
    prescan: int
    overscan: int
    saturation_adu: int
    wavelength_falls_with_row: bool

    @property
    def raw_columns(self) -> int:
        return self.prescan + self.columns + self.overscan

    @property
    def active(self) -> slice:
        """The raw columns that see light."""
        return slice(self.prescan, self.prescan + self.columns)


class Site(Section):
    name: str
    telescope: str
    latitude_deg: float
    longitude_deg: float
    height_m: float
    noon_utc_hour: float


class Era(Section):
    name: str
    since: date


class Event(Section):
    date: date
    what: str


class Keywords(Section):
    type: str
    category: str
    technique: str
    mode: str
    read_speed: str
    chip: str
    binning: tuple[str, ...]
    lamps: tuple[str, str]
    mid_exposure: str
    target: tuple[str, ...]
    target_ra: str
    target_dec: str
    target_pmra: str
    target_pmdec: str
    target_epoch: str
    target_equinox: str
    programme: str
    airmass: tuple[str, ...]
    reduced: tuple[str, ...]

    @property
    def all(self) -> list[str]:
        return [keyword for _, value in self for keyword in ([value] if isinstance(value, str) else value)]


class Instrument(Section):
    name: str
    header_names: tuple[str, ...]
    site: Site
    eras: tuple[Era, ...]
    events: tuple[Event, ...] = ()
    modes: dict[str, str]
    usual_read_speed: str = "416kHz"
    mode_flags: dict[str, str] = Field({})
    technique_flags: dict[str, str] = Field({})
    refused_words: dict[str, str] = Field({})
    keywords: Keywords
    lights: dict[str, Light]
    lamps: dict[str, Light]
    detector: Detector
    line_fwhm_px: float
    reference_order: int
    chips: tuple[Chip, ...]

    def orders(self, fibre: str) -> Array:
        """Physical order numbers of a fibre, blue to red: the rows of every extracted array."""
        return np.concatenate([_order_range(chip.fibres[fibre]) for chip in self.chips])

    def chip_of_orders(self, fibre: str) -> Array:
        """Index of the chip on which each order lies."""
        counts = [len(_order_range(chip.fibres[fibre])) for chip in self.chips]
        return np.repeat(np.arange(len(self.chips)), counts)

    def rows_of(self, fibre: str) -> slice:
        """Where a fibre's orders lie in arrays that hold those of A and then those of B."""
        count_a = len(self.orders("A"))
        return slice(0, count_a) if fibre == "A" else slice(count_a, None)

    def trace_guess(self, fibre: str) -> Array:
        """First guess of each order's centre, in columns of its chip without prescan: (orders, pixels)."""
        guesses = [chip.fibres[fibre] for chip in self.chips]
        return np.concatenate([self._evaluate(guess.trace, _order_range(guess)) for guess in guesses])

    def wavelength_guess(self, fibre: str) -> Array:
        """First guess of the vacuum wavelengths in Å: (orders, pixels)."""
        guesses = [chip.fibres[fibre] for chip in self.chips]
        products = [self._evaluate(guess.wavelength, _order_range(guess)) for guess in guesses]
        return np.concatenate(products) / self.orders(fibre)[:, None]

    def era_of(self, day: date) -> str:
        begun = [era for era in self.eras if era.since <= day]
        return (begun[-1] if begun else self.eras[0]).name

    def _evaluate(self, coefficients: Coefficients, orders: Array) -> Array:
        along = np.linspace(-1, 1, self.detector.rows)
        return polygrid2d(self.reference_order / orders - 1, along, np.array(coefficients).T)


def _order_range(guess: FibreGuess) -> Array:
    bluest, reddest = guess.orders
    return np.arange(bluest, reddest - 1, -1)


@cache
def load_instrument(path: Path | None = None) -> Instrument:
    """Read an instrument file; HARPS by default."""
    path = path or HARPS_FILE
    try:
        return Instrument.model_validate(yaml.safe_load(path.read_bytes()))
    except ValidationError as error:
        problems = "; ".join(f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise FoxspecError(f"{path}: not a valid instrument file: {problems}") from None
    except (OSError, yaml.YAMLError) as error:
        raise FoxspecError(f"{path}: cannot read the instrument file: {error}") from None
