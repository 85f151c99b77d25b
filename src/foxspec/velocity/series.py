"""The velocities of one star in one setup: choose a reference, co-add a template, refine it, and measure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.numerics import clipped_mean
from foxspec.parallel import in_processes
from foxspec.products.spectrum import Spectrum
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity.activity import absolute_velocity_ms, activity_indices
from foxspec.velocity.barycentric import barycentric_log_shift
from foxspec.velocity.correlation import first_estimate
from foxspec.velocity.matching import Match, Placement, match
from foxspec.velocity.tellurics import TelluricMask
from foxspec.velocity.template import Grid, Observed, Template

JURY = 9  # spectra that vote on which star the series is of
CHUNK = 5  # spectra in a unit of work; fixed, so that sums are taken in one order on any number of cores


@dataclass(frozen=True)
class Source:
    """A spectrum that is read when it is needed: thousands do not fit in memory."""

    load: Callable[[], Spectrum]
    berv_ms: float
    snr: float


@dataclass(frozen=True)
class Measurement:
    values: dict[str, float] = field(default_factory=dict)  # rv, crx, dlw, halpha, ca_hk, their _err, and more
    flags: tuple[str, ...] = ()
    orders: Array | None = None  # order, rv, rv_err, used


def measure_series(
    sources: Sequence[Source], mask: TelluricMask, settings: VelocitySettings, line_fwhm_px: float, workers: int = 1
) -> list[Measurement]:
    """A measurement for each source. The weighted mean velocity of the template's spectra is zero."""
    series = _Series(sources, mask, settings, workers)
    bright = sorted(
        (i for i, source in enumerate(sources) if source.snr >= settings.min_snr), key=lambda i: -sources[i].snr
    )
    if not bright:
        return [Measurement(flags=("low_snr",))] * len(sources)
    reference, template = series.choose_reference(bright, line_fwhm_px)
    spectrum, observed = series.observe(reference)
    systemic_ms = absolute_velocity_ms(spectrum, barycentric_log_shift(sources[reference].berv_ms, spectrum.drift_ms))
    members = {reference: Placement.as_it_is(observed)}
    candidates = [reference, *(i for i in bright if i != reference)][: settings.max_template_spectra]
    for _ in range(2):  # the second time, with cosmic rays clipped against a template that has few
        template, members = series.coadd(candidates, template, members)
        candidates = list(members)
    results = series.measure_all(template, members, systemic_ms)
    found = [results[i].values for i in members if "rv" in results[i].values]
    zero = {
        name: clipped_mean(np.array([v[name] for v in found]), np.array([v[f"{name}_err"] for v in found])).value
        for name in ("rv", "dlw")
    }
    return [_relative_to(zero, result, systemic_ms) if found else result for result in results]


@dataclass(frozen=True)
class _Series:
    sources: Sequence[Source]
    mask: TelluricMask
    settings: VelocitySettings
    workers: int

    def observe(self, index: int) -> tuple[Spectrum, Observed]:
        spectrum = self.sources[index].load()
        return spectrum, Observed.of(spectrum, self.sources[index].berv_ms, self.mask, self.settings.skip_blue_orders)

    def matched(self, observed: Observed, template: Template, own: Placement | None) -> Match | None:
        """Against the others alone: matched to its own noise, a spectrum would stay wherever it was put."""
        template = own.taken_out(observed, template) if own else template
        found = match(observed, template, own.velocity_ms if own else first_estimate(observed, template), self.settings)
        return found if found and found.mismatch <= self.settings.max_mismatch else None

    def choose_reference(self, bright: list[int], line_fwhm_px: float) -> tuple[int, Template]:
        """The brightest spectrum that most others resemble. The very brightest may be of another star."""
        jury = [bright[i] for i in np.unique(np.linspace(0, len(bright) - 1, JURY).round().astype(int))]
        tried: list[tuple[int, int, Template]] = []
        while jury and len(jury) > max((votes for votes, *_ in tried), default=0):
            reference, *others = jury
            _, observed = self.observe(reference)
            grid = Grid.around(observed, line_fwhm_px)
            template = Template(grid, grid.empty_sums())
            Placement.as_it_is(observed).add(observed, grid, template.sums)
            dissent = [i for i in others if not self.matched(self.observe(i)[1], template, None)]
            tried.append((len(jury) - len(dissent), reference, template))
            jury = dissent
        return max(tried, key=lambda entry: entry[0])[1:]

    def coadd(
        self, candidates: list[int], template: Template, before: dict[int, Placement]
    ) -> tuple[Template, dict[int, Placement]]:
        def coadd_chunk(chunk: list[int]) -> tuple[Array, dict[int, Placement]]:
            sums, placed = template.grid.empty_sums(), {}
            for index in chunk:
                _, observed = self.observe(index)
                own = before.get(index)
                if own and len(before) == 1:
                    placed[index] = own
                elif found := self.matched(observed, template, own):
                    placed[index] = replace(found.placement, velocity_ms=_among_all(found.velocity.value, found, own))
                else:
                    continue
                placed[index].add(observed, template.grid, sums)
            return sums, placed

        total, members = template.grid.empty_sums(), dict[int, Placement]()
        for sums, placed in in_processes(coadd_chunk, _chunks(candidates), self.workers):
            total += sums
            members |= placed
        return Template(template.grid, total), members

    def measure_all(self, template: Template, members: dict[int, Placement], systemic_ms: float) -> list[Measurement]:
        def measure_chunk(chunk: list[int]) -> list[Measurement]:
            return [self.measure(index, template, members, systemic_ms) for index in chunk]

        chunks = in_processes(measure_chunk, _chunks(range(len(self.sources))), self.workers)
        return [result for chunk in chunks for result in chunk]

    def measure(self, index: int, template: Template, members: dict[int, Placement], systemic_ms: float) -> Measurement:
        spectrum, observed = self.observe(index)
        source, own = self.sources[index], members.get(index)
        flags: tuple[str, ...] = ("low_snr",) if source.snr < self.settings.min_snr else ()

        def indices(velocity_ms: float) -> dict[str, float]:
            if np.isnan(systemic_ms):
                return {}
            star = np.log1p(systemic_ms / SPEED_OF_LIGHT_MS) + np.log1p(velocity_ms / SPEED_OF_LIGHT_MS)
            return activity_indices(spectrum, barycentric_log_shift(source.berv_ms, spectrum.drift_ms) - star)

        if own and len(members) == 1:
            return Measurement(indices(0.0), ("single_spectrum",))
        found = self.matched(observed, template, own)
        if not found:
            return Measurement(flags=(*flags, "mismatch"))
        result = _summarise(found, own, observed.orders, self.settings.kappa)
        return replace(result, values=result.values | indices(found.velocity.value), flags=flags)


def _chunks(indices: Sequence[int]) -> list[list[int]]:
    return [list(indices[start : start + CHUNK]) for start in range(0, len(indices), CHUNK)]


def _among_all(velocity_ms: Any, found: Match, own: Placement | None) -> Any:
    """A velocity that was measured against the others, as one against the whole template."""
    return own.velocity_ms + found.rest * (velocity_ms - own.velocity_ms) if own else velocity_ms


def _summarise(found: Match, own: Placement | None, order_numbers: Array, kappa: float) -> Measurement:
    fits, used = found.orders, found.velocity.used
    weights = fits["rv_err"][used] ** -2.0
    rest = found.rest if own else 1.0
    orders = np.zeros(len(used), [("order", int), ("rv", float), ("rv_err", float), ("used", bool)])
    orders["order"], orders["used"] = order_numbers, used
    orders["rv"], orders["rv_err"] = _among_all(fits["rv"], found, own), np.sqrt(rest) * fits["rv_err"]
    width = clipped_mean(fits["dlw"], fits["dlw_err"], kappa)
    values = {
        "rv": _among_all(found.velocity.value, found, own),
        "rv_err": np.sqrt(rest) * found.velocity.error,
        "dlw": rest * width.value,
        "dlw_err": np.sqrt(rest) * width.error,
        "mismatch": found.mismatch,
    }
    if used.sum() > 2:
        log_wave = fits["log_wave"][used] - weights @ fits["log_wave"][used] / weights.sum()
        lever, offsets = weights @ log_wave**2, fits["rv"][used] - found.velocity.value
        slope = weights @ (log_wave * offsets) / lever
        chi2_red = weights @ (offsets - slope * log_wave) ** 2 / (used.sum() - 2)
        values |= {"crx": rest * slope, "crx_err": np.sqrt(rest * max(chi2_red, 1) / lever)}
    return Measurement(values, orders=orders)


def _relative_to(zero: dict[str, float], result: Measurement, systemic_ms: float) -> Measurement:
    if result.orders is None:
        return result
    result.orders["rv"] -= zero["rv"]
    shifted = {name: result.values[name] - value for name, value in zero.items()}
    return replace(result, values=result.values | shifted | {"systemic_rv": systemic_ms + zero["rv"]})
