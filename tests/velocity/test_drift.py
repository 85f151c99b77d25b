import numpy as np
import pytest

from foxspec import read_drs
from foxspec.velocity.drift import DriftReference


@pytest.mark.parametrize("lamp", ["thar", "fp"])
def test_drift_is_unbiased_and_its_error_is_its_scatter(observatory, lamp):
    rng, wave, pulls = np.random.default_rng(0), observatory.optics.wave["B"], []

    def expose(drift_ms, level):
        flux = rng.poisson(level * observatory.lamps[lamp].at(wave, drift_ms)) + rng.normal(0, 10, wave.shape)
        return flux, np.sqrt(np.abs(flux) + 100), np.ones(wave.shape, bool)

    for drift_ms in np.linspace(-20, 20, 60):
        flux, error, good = expose(drift_ms, 0.6)
        flux.ravel()[rng.integers(0, flux.size, 10)] += 5000  # cosmic rays
        drift = DriftReference.of(*expose(0, 1), wave).measure(flux, error, good)
        pulls.append((drift.velocity_ms - drift_ms) / drift.error_ms)
    assert np.std(pulls) == pytest.approx(1, abs=0.25) and abs(np.mean(pulls)) < 0.4


@pytest.mark.parametrize("night", ["2005-11-19", "2010-10-18"])
def test_real_pairs_agree_with_eso(real, night):
    first, second = map(read_drs, sorted(real.glob(f"hd10180/*{night}*e2ds_B.fits")))
    reference = DriftReference.of(first.spec, first.sig, first.qual == 0, first.wave)
    drift = reference.measure(second.spec, second.sig, second.qual == 0)
    assert drift.velocity_ms == pytest.approx(second.drift_ms - first.drift_ms, abs=0.3)
