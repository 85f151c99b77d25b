"""A star's spectra one by one, and what each tells with no template: its CCF and its indices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from foxspec.constants import SPEED_OF_LIGHT_MS
from foxspec.instrument.air import air_to_vacuum
from foxspec.parallel import in_processes
from foxspec.products.ccf import Ccf
from foxspec.products.flags import Effect, worst_effect
from foxspec.products.spectrum import Spectrum
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity.activity import STRONG_LINES, activity_indices
from foxspec.velocity.barycentric import barycentric_log_shift
from foxspec.velocity.ccf import Correlator
from foxspec.velocity.electrons import Electrons
from foxspec.velocity.flattened import Flattened
from foxspec.velocity.line_masks import LineMask
from foxspec.velocity.search import Search

VOTERS = 3  # spectra that choose the mask
STRONG_SIGNIFICANCE = 7.0
_STRONG = LineMask.of("strong", air_to_vacuum(np.array(STRONG_LINES)), np.ones(len(STRONG_LINES)))


@dataclass(frozen=True)
class Source:
    """A spectrum that is read when it is needed: thousands do not fit in memory."""

    load: Callable[[], Spectrum]
    berv_ms: float
    snr: float
    flags: tuple[str, ...] = ()
    # The rest is filled in by `examine`.
    ccf: Ccf = field(default_factory=Ccf.empty)
    star_ms: float = np.nan  # from the CCF, or failing that from a few strong lines, to about 1 km/s
    indices: dict[str, float] = field(default_factory=dict)

    @property
    def effect(self) -> Effect:
        return worst_effect(self.flags)


def examine(sources: Sequence[Source], settings: VelocitySettings, workers: int = 1) -> list[Source]:
    """The sources with their CCFs, all from one mask, their indices, and the flags low_snr and double_lined."""
    sources = [_flagged(source, "low_snr", not source.snr >= settings.min_snr) for source in sources]
    # The best and brightest half, which one frame of another star cannot outvote.
    ranked = sorted(sources, key=lambda source: (max(source.effect, Effect.WARNING), -np.nan_to_num(source.snr)))
    voters = [source for source in ranked if source.effect <= max(ranked[0].effect, Effect.WARNING)]
    voters = voters[:: max(1, len(voters) // (2 * VOTERS))][:VOTERS]
    correlator = Correlator.suiting((read[2] for source in voters if (read := _read(source))), settings)

    def figures(index: int) -> tuple[Ccf, float, dict[str, float]]:
        if not (read := _read(sources[index])):
            return Ccf.empty(), np.nan, {}
        spectrum, electrons, flattened, log_shift = read
        ccf = correlator.correlate(electrons, flattened, log_shift)
        star_ms = ccf.ccf_rv
        if np.isnan(star_ms) and (line := Search.of(flattened, _STRONG).line(STRONG_SIGNIFICANCE)):
            star_ms = line.centre
        to_rest = log_shift - np.log1p(star_ms / SPEED_OF_LIGHT_MS)
        return ccf, star_ms, activity_indices(spectrum, electrons, to_rest) if np.isfinite(star_ms) else {}

    found = in_processes(figures, list(range(len(sources))), workers)
    return [
        _flagged(replace(source, ccf=ccf, star_ms=star_ms, indices=indices), "double_lined", ccf.double_lined)
        for source, (ccf, star_ms, indices) in zip(sources, found, strict=True)
    ]


def _flagged(source: Source, flag: str, applies: bool) -> Source:
    return replace(source, flags=(*source.flags, flag)) if applies and flag not in source.flags else source


def _read(source: Source) -> tuple[Spectrum, Electrons, Flattened, float] | None:
    if "no_wavelengths" in source.flags or not len((electrons := Electrons.of(spectrum := source.load())).edges):
        return None
    log_shift = barycentric_log_shift(source.berv_ms, spectrum.drift_ms)
    return spectrum, electrons, Flattened.of(electrons, log_shift), log_shift
