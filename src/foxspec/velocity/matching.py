"""Least-squares matching of one spectrum to a template (Anglada-Escudé & Butler 2012; Zechmeister et al. 2018)."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from foxspec.constants import SPEED_OF_LIGHT_MS, Array
from foxspec.numerics import WeightedMean, clipped_mean
from foxspec.settings.velocity import VelocitySettings
from foxspec.velocity import spline
from foxspec.velocity.template import Grid, Observed, Template

LINEAR_MS = 100.0  # a step this small is exact to a few cm/s, and ends the iteration
MIN_DETECTION = 15  # standard deviations by which the template's lines, all together, must show in a spectrum
SMOOTHING_KNOTS = 1.2  # σ of the Gaussian that calms a noisy template's slope and curvature
MIN_PIXEL_SHARE = 0.1  # of an order, for it to give a velocity
_ORDER_FIT = np.dtype(
    [(name, float) for name in ("rv", "rv_err", "dlw", "dlw_err", "mismatch", "detection", "share", "log_wave")]
)


@dataclass(frozen=True)
class Placement:
    """How a spectrum enters a template."""

    velocity_ms: float
    continuum: Array  # (orders, terms): Legendre coefficients of spectrum / template
    kept: Array  # which pixels were not clipped, packed into bits

    @classmethod
    def as_it_is(cls, observed: Observed) -> "Placement":
        """For the first spectrum, which has nothing to be clipped against. Its spikes would clip all the others."""
        flux = observed.flux
        beside = np.maximum(np.roll(flux, 2, axis=1), np.roll(flux, -2, axis=1))
        spike = (flux > 1.25 * beside) & ((flux - beside) * np.sqrt(observed.weight) > 6)
        return cls(0.0, np.ones((len(flux), 1)), np.packbits((observed.weight > 0) & ~spike, axis=1))

    def continua(self, pixels: int) -> Array:
        return self.continuum @ _polynomials(pixels, self.continuum.shape[1] - 1)

    def add(self, observed: Observed, grid: Grid, sums: Array, sign: int = 1) -> None:
        pixels = observed.flux.shape[1]
        continuum = self.continua(pixels)
        for row, kept in enumerate(np.unpackbits(self.kept, axis=1, count=pixels)):
            scale = np.maximum(continuum[row], 1e-9)
            weight = sign * observed.weight[row] * scale**2 * kept
            spline.accumulate(
                sums[row], grid.position(observed, row, self.velocity_ms), observed.flux[row] / scale, weight
            )

    def taken_out(self, observed: Observed, template: Template) -> Template:
        sums = template.sums.copy()
        self.add(observed, template.grid, sums, sign=-1)
        # Where this spectrum was the only one, rounding errors are all that is left.
        return Template(template.grid, sums * (sums[:, -1:] > 1e-9 * template.sums[:, -1:]))


@dataclass(frozen=True)
class Match:
    velocity: WeightedMean  # m/s from the template; `used` says which orders went in
    orders: Array  # rv, rv_err, dlw, dlw_err, mismatch, detection, share and log_wave of each; NaN where there is none
    placement: Placement

    @property
    def rest(self) -> float:
        """If the spectrum was taken out of the template: the others' share of the whole.

        Against them alone, it stands out by 1 / rest times what it does against all.
        """
        used = self.orders[self.velocity.used]
        return 1 - float(np.average(used["share"], weights=used["rv_err"] ** -2.0))

    @property
    def mismatch(self) -> float:
        """How much the lines differ from the template's beyond the noise, as a share of their depth."""
        values = self.orders["mismatch"][np.isfinite(self.orders["mismatch"])]
        # Noise alone fits the template somewhere too, and shows no misfit.
        detected = len(values) and np.nansum(self.orders["detection"]) > MIN_DETECTION**2
        return float(np.median(values)) if detected else np.inf


def match(observed: Observed, template: Template, start_ms: float, settings: VelocitySettings) -> Match | None:
    """Fit each order's continuum and velocity, from within about 1 km/s. None if that does not converge."""
    count, pixels = observed.flux.shape
    for _ in range(8):
        orders = np.full(count, np.nan, _ORDER_FIT)
        continuum, kept = np.zeros((count, settings.continuum_degree + 1)), np.zeros((count, pixels), bool)
        for row in range(count):
            if fit := _fit_order(observed, template, row, start_ms, settings):
                orders[row], continuum[row], kept[row] = fit
        velocity = clipped_mean(orders["rv"], orders["rv_err"], settings.kappa)
        if not abs(velocity.value - start_ms) < 10_000:
            return None
        if abs(velocity.value - start_ms) < max(LINEAR_MS, velocity.error):
            return Match(velocity, orders, Placement(velocity.value, continuum, np.packbits(kept, axis=1)))
        start_ms = velocity.value
    return None


@cache
def _polynomials(pixels: int, degree: int) -> Array:
    return np.ascontiguousarray(legvander(np.linspace(-1, 1, pixels), degree).T)


def _least_squares(design: Array, values: Array, weight: Array) -> Array:
    weighted = design * weight
    normal = weighted @ design.T
    return np.linalg.solve(normal + 1e-12 * normal.trace() * np.eye(len(design)), weighted @ values)


def _fit_order(
    observed: Observed, template: Template, row: int, velocity_ms: float, settings: VelocitySettings
) -> tuple[tuple[float, ...], Array, Array] | None:
    """One Newton step from `velocity_ms`: the order's figures, its continuum, and the pixels that were kept."""
    flux, own_weight = observed.flux[row], observed.weight[row]
    position = template.grid.position(observed, row, velocity_ms)
    model, slope, curvature, model_weight = template.evaluate(row, position)
    covered = model_weight > 0.02 * model_weight.mean()
    usable = covered & (own_weight > 0)
    if np.count_nonzero(usable) < MIN_PIXEL_SHARE * len(flux):
        return None
    polynomials = _polynomials(len(flux), settings.continuum_degree)
    design = polynomials * model
    continuum = _least_squares(design, flux, own_weight * usable) @ polynomials
    model_variance = continuum**2 / np.where(covered, model_weight, np.inf)
    # The template's noise is shared by the pixels between two knots, so it averages down that much more slowly.
    pixels_per_knot = (len(position) - 1) / (position[-1] - position[0])
    shared_variance = model_variance * pixels_per_knot
    weight = usable * own_weight / (1 + own_weight * shared_variance)

    pulls = np.abs(flux - continuum * model) * np.sqrt(weight)
    scatter = max(1.0, 1.253 * np.minimum(pulls, 3 * pulls.sum() / usable.sum() + 3).sum() / usable.sum())
    kept = pulls < settings.kappa * scatter
    weight *= kept
    coefficients = _least_squares(design, flux, weight)
    continuum = coefficients @ polynomials
    residual = flux - continuum * model
    # Where the residuals show that errors are understated, the template's are taken to be so too.
    chi2_red = float(weight @ residual**2) / np.count_nonzero(weight)
    noise = min(max(chi2_red, 1), 4) * (weight @ model_variance)

    knot_ms = SPEED_OF_LIGHT_MS * template.grid.step
    slope, curvature = covered * continuum * slope, covered * continuum * curvature
    probe = _Probe.of(slope, weight, noise, pixels_per_knot)
    step, step_error = probe.amplitude(-slope, residual, probe.slope_noise, 0)
    widening, widening_error = probe.amplitude(curvature, residual, probe.curvature_noise, probe.slope_noise)
    lines = continuum * model
    lines -= _least_squares(polynomials, lines, weight) @ polynomials
    information = weight * probe.smoothed(slope) ** 2
    figures = (
        velocity_ms + step * knot_ms * (1 + velocity_ms / SPEED_OF_LIGHT_MS),
        step_error * knot_ms,
        widening * knot_ms**2,
        widening_error * knot_ms**2,
        _mismatch(lines * np.sqrt(weight), residual * np.sqrt(weight)),
        weight @ lines**2 / max(chi2_red, 1),
        information @ (weight * shared_variance) / max(information.sum(), 1e-30),
        observed.log_wave[row, len(flux) // 2],
    )
    return figures, coefficients, kept


@dataclass(frozen=True)
class _Probe:
    """Measures how much of the template's slope or curvature the residuals hold.

    The template's noise would pass for signal and shrink the answer, so its expected part is taken off. Where
    that part is large, and so uncertain, the residuals are multiplied by a smoothed shape, which has far less.
    """

    weight: Array
    kernel: Array
    slope_noise: float  # in the product of the slope with its smoothed self
    curvature_noise: float

    @classmethod
    def of(cls, slope: Array, weight: Array, noise: float, pixels_per_knot: float) -> "_Probe":
        if spline.SLOPE_NOISE * noise < 0.2 * (weight @ slope**2):
            return cls(weight, np.ones(1), spline.SLOPE_NOISE * noise, spline.CURVATURE_NOISE * noise)
        kernel = np.exp(-0.5 * (np.arange(-7, 8) / (SMOOTHING_KNOTS * pixels_per_knot)) ** 2)
        # The second and fourth moments of white noise's spectrum under that Gaussian.
        second = noise / np.sqrt(2 * np.pi) / SMOOTHING_KNOTS**3
        return cls(weight, kernel / kernel.sum(), second, 3 * second / SMOOTHING_KNOTS**2)

    def smoothed(self, shape: Array) -> Array:
        return np.convolve(shape, self.kernel, "same")

    def amplitude(self, shape: Array, residual: Array, in_shape: float, in_residual: float) -> tuple[float, float]:
        probe = self.smoothed(shape)
        weighted = self.weight * probe
        signal = weighted @ shape - in_shape
        if not signal > 0.25 * in_shape + 1e-30:
            return np.nan, np.nan
        return (weighted @ residual - in_residual) / signal, np.sqrt(weighted @ probe) / signal


def _mismatch(lines: Array, residual: Array) -> float:
    """The larger of the change in the lines' depth and the rest of the misfit, less two standard deviations.

    Products are taken two pixels apart. Lines are wider than that and noise is not, so no error estimate is needed.
    """
    depth = lines[2:] @ lines[:-2]
    if not depth > 0.2 * (lines @ lines):
        return np.nan
    variance = residual @ residual / max(np.count_nonzero(residual), 1)
    deepening = abs(lines[2:] @ residual[:-2] + lines[:-2] @ residual[2:]) / 2 - 2 * np.sqrt(variance * (lines @ lines))
    misfit = residual[2:] @ residual[:-2] - 2 * variance * np.sqrt(np.count_nonzero(residual))
    return float(max(deepening / depth, np.sqrt(max(misfit, 0) / depth)))
