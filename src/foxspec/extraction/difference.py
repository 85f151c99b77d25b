"""How a star's profile differs smoothly from the flat's, learnt from the frame itself.

It decides which pixels stand out, and what a rejected pixel would have held. The spectrum is never fitted with it.
Each stretch of the order is a linear fit of its own, and images are (y, stretches, columns) until the end.
"""

from dataclasses import dataclass

import numpy as np

from foxspec.constants import Array
from foxspec.extraction.oracle import pixel_variance
from foxspec.extraction.pairs import column_products
from foxspec.extraction.robust import fit_stretches
from foxspec.extraction.stretches import Stretches, across, quantile
from foxspec.extraction.terms import SHAPES, terms_of, without_holes

PROFILE_PRECISION = 0.01  # the fit does not strain to match a bright pixel better than this
MIN_SLACK = 1.2  # less is the chance scatter of a stretch


@dataclass(frozen=True)
class Difference:
    """The frame is a spectrum × `profile` + `background`. All are (y, x)."""

    profile: Array  # the star's, in the flat's units
    background: Array  # light that does not scale with the spectrum
    slack: Array  # 1 or more: by how much pixels like this one scatter beyond their noise, even so


def learn_difference(S: Array, F: Array, var_F: Array, added: Array, M: Array, r: Array) -> Difference:
    """`r` is eq. 7 with nothing rejected. The rest is as for the kernel."""
    stretches, r = Stretches.of(M), np.nan_to_num(r)
    S, F, var_F, added, M, r, slope = map(stretches.split, (S, F, var_F, added, M, r[None], _slope(r)[None]))
    F, inside = without_holes(F, M)
    lit, mask = (M & (F != 0)).any(axis=0), M.astype(np.float32)

    # With weights from the stretch's usual level, all below is linear in S, and a cosmic ray cannot bend a profile.
    wF = F / pixel_variance(quantile(r[0], lit, 0.5), F, var_F, added)
    to_r = mask * wF / np.maximum(across(mask * wF * F), 1e-30)
    r = across(to_r * S)
    variance_without_photons = added + r**2 * var_F

    def weight(light: Array) -> Array:
        return mask / np.sqrt(variance_without_photons + np.maximum(light, 0) + (PROFILE_PRECISION * light) ** 2)

    images, centre = terms_of(F, inside, slope)
    count = len(images)
    terms = np.stack([image.swapaxes(0, 1) for image in (*images, S)], axis=1)  # each stretch together, for the cache
    products = column_products(terms, F, to_r, weight((r * F + S) / 2), r, SHAPES)
    amounts, trusted = fit_stretches(products, count, np.maximum(across(mask) - 1, 1), lit)

    def sum_of_terms(which: slice) -> Array:
        image = np.einsum("skx,skyx->syx", amounts[:, which], terms[:, which]).swapaxes(0, 1).copy()
        return inside * (image - across(to_r * image) * F)  # what looks like F belongs to r

    profile, background = F + sum_of_terms(np.s_[:SHAPES]), sum_of_terms(np.s_[SHAPES:count])
    root_w = weight(r * profile + background)
    star, shape = root_w * (S - background), root_w * profile
    pulls = star - across(shape * star) / np.maximum(across(shape**2), 1e-30) * shape
    slack = _slack(pulls, M & lit, trusted, centre)
    scale = across(wF * profile) / np.maximum(across(wF * F), 1e-30)  # 1, but where a masked pixel hides light
    profile /= np.clip(scale, 0.1, 10)
    return Difference(stretches.join(profile, 0), stretches.join(background, 0), stretches.join(slack, 1))


def _slack(pulls: Array, M: Array, trusted: Array, centre: Array) -> Array:
    """From the scatter of the pixels that lie as far from the order's centre, in the same stretch."""
    struck = ~trusted & (np.maximum(pulls.max(axis=0), 0) ** 2 > 0.4 * across(pulls**2))
    # Places in the flattened image, with each column rolled so that the order runs straight.
    rolled = np.arange(pulls.size).reshape(pulls.shape)
    rolled += np.rint(centre).astype(int) * centre.size
    straight = np.where(M & ~struck, np.abs(pulls), np.inf).take(rolled, mode="wrap")
    scatter = quantile(straight, np.isfinite(straight), 0.8) / np.float32(1.28)  # as if it were Gaussian
    slack, wide = np.ones_like(pulls), scatter[..., 0] > MIN_SLACK
    slack.put(rolled[wide], scatter[wide].repeat(pulls.shape[2]), mode="wrap")
    return slack


def _slope(r: Array) -> Array:
    """dr/dx without spikes: no value stays above both its neighbours."""
    mirrored = np.concatenate([r[1:2], r, r[-2:-1]])
    return np.gradient(np.minimum(r, np.maximum(mirrored[:-2], mirrored[2:])))
