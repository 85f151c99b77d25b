"""FOX on one raw frame, with a night's masters."""

from dataclasses import dataclass

from foxspec.calibration.apertures import Apertures
from foxspec.calibration.bias import Readout
from foxspec.calibration.flat import MasterFlat
from foxspec.extraction.orders import FibreExtraction, extract_fibre
from foxspec.instrument.model import LAMPS, Instrument
from foxspec.settings.reduction import ExtractionSettings, NoiseSettings


@dataclass(frozen=True)
class Extractor:
    instrument: Instrument
    apertures: Apertures
    flat: MasterFlat
    noise: NoiseSettings
    settings: ExtractionSettings

    def extract(self, readout: Readout, lights: dict[str, str]) -> dict[str, FibreExtraction]:
        """`lights` says which fibres to extract, and what is in each. A dead fibre is left out of the result."""
        lights = {fibre: light for fibre, light in lights.items() if self.flat[self.instrument.rows_of(fibre)].is_lit}
        cutout = self.apertures.cut(readout, slice(None) if "B" in lights else self.instrument.rows_of("A"))
        cutout[self.instrument.rows_of("A")].check_unsaturated()
        fibres = {}
        for fibre, light in lights.items():
            rows, settings = self.instrument.rows_of(fibre), self.settings
            if light in LAMPS:
                # χ of a lamp measures its lines' departure from the flat's profile, not an error.
                settings = settings.model_copy(
                    update={"clip_floor": settings.lamp_clip_floor, "rescale_errors": "none"}
                )
            orders = self.instrument.orders(fibre)
            learn = light not in LAMPS  # the wide floor covers a lamp, whose few lines could teach little
            fibres[fibre] = extract_fibre(cutout[rows], self.flat[rows], orders, settings, self.noise.flat_noise, learn)
        return fibres
