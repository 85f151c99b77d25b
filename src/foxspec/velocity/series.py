"""The velocities of one star in one setup: choose a reference, co-add a template, refine it, and measure."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.numerics import clipped_mean
from foxspec.parallel import in_processes
from foxspec.products.flags import Effect, worst_effect
from foxspec.products.template import CoaddedSpectrum
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity.correlation import first_estimate
from foxspec.velocity.matching import Match, match
from foxspec.velocity.sources import Source
from foxspec.velocity.tellurics import TelluricMask
from foxspec.velocity.template import Grid, Observed, Placement, Template

JURY = 9  # spectra that vote on which star the series is of, and make its first template
CHUNK = 5  # spectra in a unit of work; fixed, so that sums are taken in one order on any number of cores


@dataclass(frozen=True)
class Measurement:
    values: dict[str, float] = field(default_factory=dict)  # rv, crx, dlw, their _err, mismatch and systemic_rv
    flags: tuple[str, ...] = ()
    orders: Array | None = None  # order, rv, rv_err, used


@dataclass(frozen=True)
class _Stack:
    template: Template
    members: dict[int, Placement]
    reference: int  # the source in whose frame the template is


def measure_series(
    sources: Sequence[Source], mask: TelluricMask, settings: VelocitySettings, line_fwhm_px: float, workers: int = 1
) -> tuple[list[Measurement], CoaddedSpectrum | None]:
    """A measurement for each source, and the template. The weighted mean velocity of its spectra is zero."""
    if not (eligible := sorted(_eligible(sources), key=lambda index: -sources[index].snr)):
        return [Measurement()] * len(sources), None
    series = _Series(sources, mask, settings, workers)
    first = series.first_stack(eligible, line_fwhm_px)
    candidates = [first.reference, *(index for index in eligible if index != first.reference)]
    # Now cosmic rays are clipped against a template that has few.
    stack = series.coadd(candidates[: settings.max_template_spectra], first)
    stack = stack if stack.members else first
    results = list(in_processes(lambda index: series.measure(index, stack), list(range(len(sources))), workers))
    found = [results[index].values for index in stack.members if "rv" in results[index].values]
    zero = {
        name: clipped_mean(*np.array([[v[name], v[f"{name}_err"]] for v in found]).T).value if found else 0.0
        for name in ("rv", "dlw")
    }
    systemic_ms = _systemic_ms(sources, stack)
    results = [_relative_to(zero, result, systemic_ms) for result in results]
    return results, stack.template.as_spectrum(len(stack.members), systemic_ms)


def _eligible(sources: Sequence[Source]) -> list[int]:
    """Those that may enter the template: the sound ones. With too few, a template of the others is better than none."""
    sound = [index for index, source in enumerate(sources) if source.effect < Effect.SPOILS]
    if len(sound) > 1:
        return sound
    faint = [i for i, source in enumerate(sources) if worst_effect(set(source.flags) - {"low_snr"}) < Effect.SPOILS]
    return faint or [index for index, source in enumerate(sources) if source.effect < Effect.NO_VELOCITY]


@dataclass(frozen=True)
class _Series:
    sources: Sequence[Source]
    mask: TelluricMask
    settings: VelocitySettings
    workers: int

    def observe(self, index: int) -> Observed:
        return Observed.of(self.sources[index].load(), self.sources[index].berv_ms, self.mask)

    def matched(self, index: int, observed: Observed, stack: _Stack) -> Match:
        """Against the others alone: matched to its own noise, a spectrum would stay wherever it was put."""
        if own := stack.members.get(index):
            return match(observed, own.taken_out(observed, stack.template), own.velocity_ms, self.settings)
        ours, theirs = (self.sources[each].ccf.ccf_rv for each in (index, stack.reference))
        tried = []
        if np.isfinite(start_ms := (ours - theirs) / (1 + theirs / SPEED_OF_LIGHT_MS)):
            tried.append(match(observed, stack.template, start_ms, self.settings))
            if tried[0].holds(self.settings.max_mismatch):
                return tried[0]
        tried.append(match(observed, stack.template, first_estimate(observed, stack.template), self.settings))
        return min(tried, key=lambda found: (not found.holds(self.settings.max_mismatch), np.fmin(found.mismatch, 1e9)))

    def first_stack(self, eligible: list[int], line_fwhm_px: float) -> _Stack:
        """From the brightest spectrum that most others resemble. The very brightest may be of another star."""
        jury = [eligible[i] for i in np.unique(np.linspace(0, len(eligible) - 1, JURY).round().astype(int))]
        best: _Stack | None = None
        while not best or len(jury) > len(best.members):
            observed = self.observe(jury[0])
            grid = Grid.around(observed, line_fwhm_px, self.mask, self.sources[jury[0]].ccf)
            alone = _Stack(Template(grid, grid.empty_sums()), {jury[0]: Placement.as_it_is(observed)}, jury[0])
            alone.members[jury[0]].add(observed, grid, alone.template.sums)
            stack = self.coadd(jury, alone)
            best = stack if not best or len(stack.members) > len(best.members) else best
            jury = [index for index in jury if index not in stack.members]
        return best

    def coadd(self, candidates: list[int], before: _Stack) -> _Stack:
        grid = before.template.grid

        def coadd_chunk(chunk: list[int]) -> tuple[Array, dict[int, Placement]]:
            sums, placed = grid.empty_sums(), {}
            for index in chunk:
                observed, own = self.observe(index), before.members.get(index)
                if own and len(before.members) == 1:
                    placed[index] = own
                elif (found := self.matched(index, observed, before)).holds(self.settings.max_mismatch):
                    placed[index] = replace(found.placement, velocity_ms=_among_all(found.velocity.value, found, own))
                else:
                    continue
                placed[index].add(observed, grid, sums)
            return sums, placed

        total, members = grid.empty_sums(), dict[int, Placement]()
        chunks = [candidates[start : start + CHUNK] for start in range(0, len(candidates), CHUNK)]
        for sums, placed in in_processes(coadd_chunk, chunks, self.workers):
            total += sums
            members |= placed
        return _Stack(Template(grid, total), members, before.reference)

    def measure(self, index: int, stack: _Stack) -> Measurement:
        source, own = self.sources[index], stack.members.get(index)
        if "no_wavelengths" in source.flags:
            return Measurement()
        if own and len(stack.members) == 1:
            return Measurement(flags=("single_spectrum",))
        found = self.matched(index, observed := self.observe(index), stack)
        if source.effect == Effect.NO_VELOCITY:
            return Measurement({"mismatch": found.mismatch})
        if not found.holds(self.settings.max_mismatch):
            return Measurement({"mismatch": found.mismatch}, ("mismatch",))
        return _summarise(found, own, observed.orders, self.settings)


def _among_all(velocity_ms: Any, found: Match, own: Placement | None) -> Any:
    """A velocity that was measured against the others, as one against the whole template."""
    return own.velocity_ms + found.rest * (velocity_ms - own.velocity_ms) if own else velocity_ms


def _summarise(found: Match, own: Placement | None, order_numbers: Array, settings: VelocitySettings) -> Measurement:
    fits, used = found.orders, found.velocity.used
    weights = fits["rv_err"][used] ** -2.0
    rest = found.rest if own else 1.0
    orders = np.zeros(len(used), [("order", int), ("rv", float), ("rv_err", float), ("used", bool)])
    orders["order"], orders["used"] = order_numbers, used
    orders["rv"], orders["rv_err"] = _among_all(fits["rv"], found, own), np.sqrt(rest) * fits["rv_err"]
    width = clipped_mean(fits["dlw"], fits["dlw_err"], settings.kappa)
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
    return Measurement(values, orders=orders[settings.skip_blue_orders :])


def _systemic_ms(sources: Sequence[Source], stack: _Stack) -> float:
    """The star's absolute velocity in the template: from its spectra's CCFs, or failing that from strong lines."""
    members = [(sources[index], placed.velocity_ms) for index, placed in stack.members.items()]
    known = [member for member in members if np.isfinite(member[0].star_ms)]
    known = [member for member in known if member[0].ccf.mask] or known
    each = [(source.star_ms - relative_ms) / (1 + relative_ms / SPEED_OF_LIGHT_MS) for source, relative_ms in known]
    return float(np.median(each)) if each else np.nan


def _relative_to(zero: dict[str, float], result: Measurement, systemic_ms: float) -> Measurement:
    systemic = {"systemic_rv": systemic_ms + zero["rv"]}
    if result.orders is None:
        return replace(result, values=systemic) if result.flags == ("single_spectrum",) else result
    result.orders["rv"] -= zero["rv"]
    shifted = {name: result.values[name] - value for name, value in zero.items()}
    return replace(result, values=result.values | shifted | systemic)
