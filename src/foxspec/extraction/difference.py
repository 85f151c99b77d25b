"""How a star's profile differs smoothly from the flat's, learnt from the frame itself.

It decides which pixels stand out, and what a rejected pixel would have held. The spectrum is never fitted with it.
Each stretch of the order is a linear fit of its own, and arrays are (stretches, y, columns) until the end.
"""

from dataclasses import dataclass

import numpy as np

from foxspec.constants import Array
from foxspec.extraction.stretches import Stretches, across, quantile
from foxspec.extraction.terms import SHAPES, terms_of, without_holes

LEARNING_PASSES = 3
DISTRUST = 3.0  # a column with this many times the usual χ² may hold a cosmic ray, and counts for little
PROFILE_PRECISION = 0.01  # the fit does not strain to match a bright pixel better than this
MIN_SLACK = 1.2  # less is the chance scatter of a stretch
MIN_GAIN = 2.5  # in χ² for each free number; noise alone gives 1


@dataclass(frozen=True)
class Difference:
    """The frame is a spectrum × `profile` + `background`. All are (y, x)."""

    profile: Array  # the star's, in the flat's units
    background: Array  # light that does not scale with the spectrum
    slack: Array  # 1 or more: by how much pixels like this one scatter beyond their noise, even so


def learn_difference(S: Array, F: Array, var_F: Array, added: Array, M: Array, r: Array) -> Difference:
    """`r` is eq. 7 with nothing rejected. The rest is as for the kernel."""
    stretches, r = Stretches.of(M), np.nan_to_num(r)[None]
    slope = np.gradient(_without_spikes(r[0]))[None]
    S, F, var_F, added, M, r, slope = map(stretches.split, (S, F, var_F, added, M, r, slope))
    F, inside = without_holes(F, M)
    lit = (M & (F != 0)).any(axis=1, keepdims=True)

    def sigma(light: Array) -> Array:
        return np.sqrt(added + np.maximum(light, 0) + r**2 * var_F + (PROFILE_PRECISION * light) ** 2)

    # With weights from the stretch's usual level, all below is linear in S, and a cosmic ray cannot bend a profile.
    level = quantile(r, lit, 0.5)
    wF = F / (added + np.maximum(level * F, 0) + level**2 * var_F)
    to_r = M * wF / np.maximum(across(M * wF * F), 1e-30)
    r = across(to_r * S)

    terms, centre = terms_of(F, inside, slope)
    terms -= np.einsum("skyx,syx->skx", terms, to_r)[:, :, None] * F[:, None]  # what looks like F belongs to r
    weight = M / sigma((r * F + S) / 2)
    amounts, trusted = _fit(terms, r, weight, (S - r * F) * weight, lit)
    profile = F + inside * np.einsum("skx,skyx->syx", amounts[:, :SHAPES], terms[:, :SHAPES])
    background = inside * np.einsum("skx,skyx->syx", amounts[:, SHAPES:], terms[:, SHAPES:])

    w = M / sigma(r * profile + background) ** 2
    model = across(w * profile * (S - background)) / np.maximum(across(w * profile**2), 1e-30) * profile + background
    slack = _slack((S - model) * np.sqrt(w), M & lit, trusted, centre)
    scale = across(wF * profile) / np.maximum(across(wF * F), 1e-30)  # 1, but where a masked pixel hides light
    profile /= np.clip(scale, 0.1, 10)
    return Difference(stretches.join(profile, 0), stretches.join(background, 0), stretches.join(slack, 1))


def _fit(terms: Array, r: Array, weight: Array, pulls: Array, lit: Array) -> tuple[Array, Array]:
    """The amount of each term, which changes linearly along a stretch; and the columns that it was learnt from."""
    stretches, count, height, length = terms.shape
    along = np.linspace(-1, 1, length, dtype=np.float32)
    design = np.empty((stretches, 2 * count, height, length), np.float32)
    np.multiply(terms[:, :SHAPES], (r * weight)[:, None], out=design[:, :SHAPES])
    np.multiply(terms[:, SHAPES:], weight[:, None], out=design[:, SHAPES:count])
    np.multiply(design[:, :count], along, out=design[:, count:])
    solution, trust = np.zeros((stretches, 2 * count, 1), np.float32), np.zeros(lit.shape, np.float32)
    freedom, left = np.maximum(across(weight > 0) - 1, 1), pulls.copy()
    for _ in range(LEARNING_PASSES):
        chi2 = across(left**2) / freedom
        limit = DISTRUST * np.maximum(quantile(chi2, lit, 0.5), 1)
        earlier, trust = trust, lit * limit / np.maximum(chi2, limit)
        # A stretch is fitted again only if some column's standing has changed.
        for s in np.flatnonzero((np.abs(trust - earlier) > 0.2 * (trust + earlier)).any(axis=(1, 2))):
            rows = (design[s] * trust[s]).reshape(2 * count, -1)
            normal = (rows @ rows.T).astype(float)
            normal += np.diag(1e-5 * normal.diagonal() + 1e-20)  # many terms are nearly alike
            solution[s, :, 0] = np.linalg.solve(normal, rows @ (trust[s] * pulls[s]).ravel())
            left[s] = pulls[s] - (solution[s].T @ design[s].reshape(rows.shape)).reshape(height, length)

    trusted = trust == 1
    before, after, points = ((a * trusted).sum(axis=(1, 2), keepdims=True) for a in (pulls**2, left**2, freedom))
    solution *= (before - after) * points > MIN_GAIN * 2 * count * after
    return solution[:, :count] + solution[:, count:] * along, trusted


def _slack(pulls: Array, M: Array, trusted: Array, centre: Array) -> Array:
    """From the scatter of the pixels that lie as far from the order's centre, in the same stretch."""
    struck = ~trusted & (np.maximum(pulls, 0).max(axis=1, keepdims=True) ** 2 > 0.4 * across(pulls**2))
    height = pulls.shape[1]
    y, offset = np.arange(height)[:, None], np.rint(centre).astype(int)
    straight = np.take_along_axis(np.where(M & ~struck, np.abs(pulls), np.inf), (y + offset) % height, axis=1)
    scatter = quantile(straight, np.isfinite(straight), 0.8) / np.float32(1.28)  # as if it were Gaussian
    return np.take_along_axis(np.where(scatter > MIN_SLACK, scatter, 1), (y - offset) % height, axis=1)


def _without_spikes(r: Array) -> Array:
    """No value stays above both its neighbours."""
    return np.minimum(r, np.maximum(np.r_[r[1], r[:-1]], np.r_[r[1:], r[-2]]))
