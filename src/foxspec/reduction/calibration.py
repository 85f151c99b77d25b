"""The library's way in: a night's calibration as one object."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from foxspec.calibration.apertures import Apertures, bad_pixels
from foxspec.errors import FoxspecError
from foxspec.instrument.exposure import Exposure, describe
from foxspec.instrument.hdus import read_header
from foxspec.instrument.model import FIBRES, Instrument, load_instrument
from foxspec.products.line_list import read_line_list
from foxspec.reduction.arcs import Wavelengths, make_wavelengths
from foxspec.reduction.extractor import Extractor
from foxspec.reduction.frames import FrameLog
from foxspec.reduction.masters import make_bias, make_flat, make_traces
from foxspec.reduction.science import ReducedFrame, reduce_frame
from foxspec.settings.reduction import ExtractionSettings, NoiseSettings


@dataclass(frozen=True)
class Calibration:
    """What `calibrate` returns.

    Attributes
    ----------
    used : ids of the frames that went in
    refused : why each of the others did not, by file name or id
    """

    _extractor: Extractor
    _wavelengths: Wavelengths
    _setup: str
    used: list[str]
    refused: dict[str, str]

    def extract(self, path: Path | str) -> ReducedFrame:
        """Run FOX on a raw science frame. Raises FoxspecError if it is bad, or of another setup."""
        path, extractor = Path(path), self._extractor
        provenance = {
            "calibration": self.used,
            "extraction": extractor.settings.model_dump(),
            "noise": extractor.noise.model_dump(),
        }
        try:
            exposure = _describe(path, extractor.instrument)
            if exposure.kind != "science":
                raise FoxspecError(f"not a science frame: its type is {exposure.type}")
            if exposure.setup != self._setup:
                raise FoxspecError(f"its setup is {exposure.setup}, and the calibration's {self._setup}")
            return reduce_frame(path, exposure, extractor, self._wavelengths, provenance)
        except FoxspecError as error:
            raise FoxspecError(f"{path}: {error}") from None


def calibrate(
    frames: Iterable[Path | str],
    *,
    line_list: Path | str | None = None,
    extraction: ExtractionSettings | None = None,
    noise: NoiseSettings | None = None,
    instrument: Path | str | None = None,
) -> Calibration:
    """Make a calibration from one night's raw frames. Nothing is written.

    Parameters
    ----------
    frames : the night's files; science frames among them are passed over
    line_list : a table of ThAr lines. Without one, or without a usable arc, spectra have no wavelengths.
    extraction, noise : the config's sections of those names
    instrument : an instrument file; HARPS by default
    """
    spectrograph = load_instrument(Path(instrument) if instrument else None)
    extraction, noise, log = extraction or ExtractionSettings(), noise or NoiseSettings(), FrameLog()
    kinds: dict[str, dict[str, Path]] = defaultdict(dict)
    groups = set()
    described = log.each(
        {str(path): Path(path) for path in sorted(map(str, frames))}, lambda _, p: (_describe(p, spectrograph), p)
    )
    for exposure, path in described:
        if exposure.kind not in ("science", "other") and "iodine" not in exposure.flags:
            kinds[exposure.kind][exposure.frame] = path
            groups.add((exposure.night, exposure.setup))
    if len(groups) != 1:
        raise FoxspecError(
            f"the calibration frames must be of one night and setup, and are of {sorted(groups) or 'none'}"
        )
    log.used.clear()
    bias = make_bias(kinds["bias"], spectrograph, noise, log)
    traces = make_traces({fibre: kinds[f"order_{fibre}"] for fibre in FIBRES}, kinds["flat"], spectrograph, noise, log)
    apertures = Apertures(
        traces, bias.pattern_adu, bad_pixels(spectrograph, bias), extraction.aperture, spectrograph.detector
    )
    flat = make_flat(kinds["flat"], apertures, spectrograph, noise, log)
    extractor, wavelengths = Extractor(spectrograph, apertures, flat, noise, extraction), Wavelengths()
    if line_list:
        lines = read_line_list(Path(line_list))
        with suppress(FoxspecError):  # `refused` has the reasons
            wavelengths = make_wavelengths(kinds["arc"], kinds["etalon"], extractor, lines, log)
    return Calibration(extractor, wavelengths, groups.pop()[1], sorted(set(log.used)), log.refused)


def _describe(path: Path, instrument: Instrument) -> Exposure:
    return describe(read_header(path), instrument, path.name)
