"""The statistics of FOX, on columns whose truth is known."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foxspec import FoxSettings, fox
from foxspec.extraction import kernel, oracle
from foxspec.extraction.clipping import clipped_fit

READ_NOISE, E_PER_ADU = 5.0, 1.35
PROFILE = np.exp(-0.5 * ((np.arange(10) - 4.3) / 1.4) ** 2)[:, None]
PROFILE /= PROFILE.sum()
NO_CLIPPING = FoxSettings(kappa_high=None, kappa_low=None)


def expose(rng, electrons, columns, frames=1, background=0.0):
    light = np.broadcast_to(frames * (PROFILE * electrons + background), (10, columns))
    return (rng.poisson(light) + rng.normal(0, READ_NOISE * np.sqrt(frames), light.shape)) / frames - background


def perfect_flat(columns, electrons=1e5):
    return np.repeat(PROFILE * electrons, columns, axis=1)


@pytest.mark.parametrize("adu", [20, 200, 2_000, 20_000, 150_000])
def test_flux_is_unbiased_and_errors_match_the_scatter(adu):
    rng, columns, truth = np.random.default_rng(adu), 200_000, adu * E_PER_ADU / 1e5
    found = fox(expose(rng, adu * E_PER_ADU, columns, background=8), perfect_flat(columns), READ_NOISE, background=8)
    assert abs(found.spectrum.mean(dtype=float) - truth) < 4 * found.spectrum.std() / np.sqrt(columns)
    assert found.spectrum.std() / np.sqrt(np.mean(found.error**2)) == pytest.approx(1, abs=0.02)
    assert found.chi_red == pytest.approx(1, abs=0.02)


def test_a_noisy_flat_is_allowed_for_and_the_papers_form_is_not():
    rng, columns = np.random.default_rng(1), 100_000
    flat, science = (expose(rng, 3_000 * E_PER_ADU, columns, frames=5), expose(rng, 20_000 * E_PER_ADU, columns))
    settings = FoxSettings(kappa_high=4, kappa_low=4, clip_floor=0)
    ours = fox(science, flat, READ_NOISE, flat_variance=(flat.clip(0) + READ_NOISE**2) / 5, settings=settings)
    assert ours.spectrum.std() / ours.error.mean() == pytest.approx(1, abs=0.02)
    assert ours.spectrum.mean() == pytest.approx(20 / 3, rel=3e-4)
    assert ours.rejected.mean() < 0.002
    papers = fox(science, flat, READ_NOISE, settings=settings)
    assert papers.spectrum.std() / papers.error.mean() > 1.5


@pytest.mark.parametrize("case", ["wings", "read noise", "photon noise"])
def test_the_appendixs_residual_variances(case):
    rng, columns = np.random.default_rng(2), 100_000
    electrons = {"wings": 2_000, "read noise": 0, "photon noise": 1e7}[case]
    found = fox(expose(rng, electrons, columns), perfect_flat(columns), READ_NOISE, settings=NO_CLIPPING)
    F, sigma2 = PROFILE[:, 0], READ_NOISE**2 + PROFILE[:, 0] * electrons
    factor = {"wings": np.ones(10), "read noise": 1 - F**2 / (F**2).sum(), "photon noise": 1 - F / F.sum()}[case]
    pixels = [0, 9] if case == "wings" else slice(None)
    # Without light the weights still follow the noise in r a little, hence 3 %.
    assert found.residual.var(axis=1)[pixels] == pytest.approx((factor * sigma2)[pixels], rel=0.03)
    ours = oracle.residual_variance(sigma2, F, 1 / (F**2 / sigma2).sum())
    assert ours[pixels] == pytest.approx((factor * sigma2)[pixels], rel=0.002)


@given(scale=st.floats(1e-4, 1e4), seed=st.integers(0, 999))
def test_the_relative_error_does_not_depend_on_the_flats_level(scale, seed):
    rng = np.random.default_rng(seed)
    flat, science = expose(rng, 5e4, 50), expose(rng, 3e3, 50)
    one, other = (fox(science, s * flat, READ_NOISE, flat_variance=s**2 * (flat.clip(0) + 25)) for s in (1, scale))
    assert other.error / other.spectrum == pytest.approx(one.error / one.spectrum, rel=1e-4)
    assert other.spectrum * scale == pytest.approx(one.spectrum, rel=1e-4)


@given(
    seed=st.integers(0, 9999),
    electrons=st.floats(0, 2e5),
    floor=st.sampled_from([0, 0.05, 0.5]),
    per_pixel=st.booleans(),
)
def test_the_kernel_matches_its_oracle(seed, electrons, floor, per_pixel):
    rng, columns = np.random.default_rng(seed), 67
    flat, science = expose(rng, 4e4, columns), expose(rng, electrons, columns)
    science += rng.choice([0, 3e4, -900], science.shape, p=[0.97, 0.02, 0.01])
    added = rng.uniform(20, 40, (10 if per_pixel else 1, columns))
    arrays = [array.astype("f4") for array in (science, flat, np.abs(flat) + 25, added)]
    mask = rng.random(science.shape) > 0.05
    mask[:, 0] = False
    arguments = *arrays, mask, FoxSettings(clip_floor=floor), rng.uniform(1, 2, added.shape).astype("f4")
    fast = clipped_fit(*arguments)
    with patch.object(kernel, "fit_columns", oracle.fit_columns):
        plain = clipped_fit(*arguments)
    assert np.array_equal(fast.used, plain.used) and np.isnan(fast.r[0]) and np.isnan(plain.r[0])
    assert np.abs((fast.r - plain.r) / np.sqrt(plain.eps2))[1:].max() < 1e-3
    assert fast.eps2[1:] == pytest.approx(plain.eps2[1:], rel=2e-4)
    assert fast.reduced(fast.chi2) == pytest.approx(plain.reduced(plain.chi2), rel=1e-3)


def test_cosmic_rays_and_cold_pixels_are_rejected_each_by_its_own_kappa():
    science = expose(np.random.default_rng(3), 20_000, 4)
    science[4, 0] += 1500
    science[[3, 4], 1] += 4000
    science[5, 2] *= 0.5
    found = fox(science, perfect_flat(4), READ_NOISE)
    assert np.argwhere(~found.used).tolist() == [[3, 1], [4, 0], [4, 1], [5, 2]]
    assert np.abs((found.spectrum - 0.2) / found.error).max() < 3
    assert fox(science, perfect_flat(4), READ_NOISE, settings=FoxSettings(kappa_low=None)).used[5, 2]
    assert fox(science, perfect_flat(4), READ_NOISE, settings=NO_CLIPPING).used.all()


def test_the_floor_spares_a_sharp_features_profile():
    science = perfect_flat(1, 3e5) * (1 + 0.015 * (np.arange(10)[:, None] - 4.3))
    assert fox(science, perfect_flat(1), READ_NOISE, settings=FoxSettings(clip_floor=0)).rejected[0] > 0
    assert fox(science, perfect_flat(1), READ_NOISE).rejected[0] == 0


def test_errors_are_rescaled_by_chi():
    science, flat = np.random.default_rng(4).normal(0, 2 * READ_NOISE, (10, 5000)), perfect_flat(5000)
    plain, order, column = (
        fox(science, flat, READ_NOISE, settings=NO_CLIPPING.model_copy(update={"rescale_errors": how}))
        for how in ("none", "order", "column")
    )
    assert plain.chi_red == pytest.approx(2, rel=0.03)
    assert order.error == pytest.approx(plain.error * plain.chi_red)
    assert column.error == pytest.approx(plain.error * np.sqrt(np.maximum(plain.chi2 / 9, 1)))


def test_pixels_that_are_not_finite_are_left_out_and_the_images_add_up():
    science = perfect_flat(3, 1e4)
    science[4, 1] = np.nan
    found = fox(science, perfect_flat(3), READ_NOISE)
    assert found.spectrum == pytest.approx(0.1, rel=1e-5) and not found.used[4, 1]
    assert (found.model + found.residual)[found.used] == pytest.approx(science[found.used], rel=1e-5)
    with pytest.raises(ValueError, match="one shape"):
        fox(science, perfect_flat(4), READ_NOISE)
