import numpy as np
import pytest

from foxspec import FoxspecError, NoiseSettings
from foxspec.calibration.bias import check_unlit, combine_bias, measure_readout


def readout(miniature, structure=0.0, seed=0, noise=None):
    detector = miniature.detector
    adu = 300 + structure + np.random.default_rng(seed).normal(0, 3.5, (2, detector.rows, detector.raw_columns))
    return measure_readout(np.rint(adu).astype("u2"), np.array([1.3, 1.4]), detector, noise or NoiseSettings())


def test_read_noise_is_measured_despite_cosmic_rays_and_structure(miniature):
    structure = np.random.default_rng(1).normal(0, 2, 448) + np.linspace(0, 5, 1024)[:, None]
    structure[100, 10:13] += 5000
    assert readout(miniature, structure).read_noise_e == pytest.approx(
        np.hypot(3.5, 12**-0.5) * np.array([1.3, 1.4]), rel=0.02
    )


def test_the_papers_fixed_noise_model(miniature):
    assert readout(
        miniature, noise=NoiseSettings(read_noise_adu=5, gain_adu_per_electron=0.7)
    ).read_noise_e == pytest.approx(5 / 0.7)


@pytest.mark.parametrize(("row_noise", "bound"), [(0, 0.1), (3, 0.55)])
def test_the_level_follows_rows_only_where_they_really_differ(miniature, row_noise, bound):
    truth = np.sin(np.arange(1024) / 300) + np.random.default_rng(2).normal(0, row_noise, 1024)
    assert (readout(miniature, truth[:, None]).level_adu - 300 - truth).std() < bound


def test_the_master_takes_significant_structure_and_no_noise(miniature):
    pattern = np.random.default_rng(3).normal(0, 0.5, 448)
    assert (combine_bias([readout(miniature, pattern)], 2, miniature.detector).pattern_adu - pattern).std() < 0.15
    featureless = combine_bias([readout(miniature)], 2, miniature.detector)
    assert featureless.pattern_adu.std(axis=1).max() < 0.01 and not featureless.defects.any()


def test_a_hot_stretch_of_a_column_is_a_defect(miniature):
    structure = np.zeros((1024, 448))
    structure[:256, 200] = 40
    defects = combine_bias([readout(miniature, structure)], 2, miniature.detector).defects
    assert defects[:, :8, 200].all() and defects.sum() == 16


def test_light_is_no_bias(miniature):
    structure = np.zeros(448)
    structure[100:200] = 500
    with pytest.raises(FoxspecError, match="not a bias"):
        check_unlit(readout(miniature, structure), miniature.detector)
