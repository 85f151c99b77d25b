"""From calibration frames to the master bias, the traces and the master flat."""

from itertools import islice
from pathlib import Path

from foxspec.calibration.apertures import Apertures, Cutout
from foxspec.calibration.bias import MasterBias, Readout, check_unlit, combine_bias
from foxspec.calibration.flat import MasterFlat, check_flat, combine_flats
from foxspec.calibration.traces import Traces, cross_cuts, join_fibres, trace_fibre
from foxspec.constants import Array
from foxspec.errors import FoxspecError, UnusableFramesError
from foxspec.instrument.model import FIBRES, Instrument
from foxspec.reduction.frames import FrameLog, Frames, read_out
from foxspec.settings.reduction import NoiseSettings

MAX_TRACE_TRIES = 3  # two-fibre flats, for a fibre that has no flat of its own


def make_bias(frames: Frames, instrument: Instrument, noise: NoiseSettings, log: FrameLog) -> MasterBias:
    def read(_: str, path: Path) -> Readout:
        readout = read_out(path, instrument, noise)
        check_unlit(readout, instrument.detector)
        return readout

    return combine_bias(log.each(frames, read), len(instrument.chips), instrument.detector)


def make_traces(
    single: dict[str, Frames], flats: Frames, instrument: Instrument, noise: NoiseSettings, log: FrameLog
) -> Traces:
    """`single` has each fibre's own flats. The two-fibre `flats` stand in where those are missing or bad."""
    traced: dict[str, tuple[Array, Array]] = {}
    pictures = []

    def trace(frames: Frames, lit: str) -> None:
        def attempt(_: str, path: Path) -> None:
            cuts = cross_cuts(read_out(path, instrument, noise), instrument)
            traced.update({fibre: trace_fibre(cuts, instrument, fibre, lit) for fibre in lit if fibre not in traced})
            pictures.append(cuts)

        next(log.each(frames, attempt), None)

    for fibre in FIBRES:
        trace(single[fibre], fibre)
    if len(traced) < len(FIBRES):
        trace(dict(islice(flats.items(), MAX_TRACE_TRIES)), "".join(FIBRES))
    if len(traced) < len(FIBRES):
        raise UnusableFramesError("the orders could not be traced in any flat")
    try:
        return join_fibres(traced, sum(pictures[1:], pictures[0]), instrument)
    except FoxspecError as error:
        log.refused |= dict.fromkeys(log.used, str(error))
        raise UnusableFramesError("the orders could not be traced") from None


def make_flat(
    frames: Frames, apertures: Apertures, instrument: Instrument, noise: NoiseSettings, log: FrameLog, threads: int = 1
) -> MasterFlat:
    def cut(_: str, path: Path) -> Cutout:
        cutout = apertures.cut(read_out(path, instrument, noise))
        check_flat(cutout, instrument)
        return cutout

    return combine_flats(log.each(dict(sorted(frames.items())), cut, threads), apertures)
