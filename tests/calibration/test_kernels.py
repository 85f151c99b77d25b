"""Each compiled loop against its twin in plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foxspec.calibration import flat
from foxspec.calibration.bias import Readout
from foxspec.calibration.strips import Strips


@given(seed=st.integers(0, 999), width=st.integers(3, 14))
def test_strips_are_cut_as_by_plain_indexing(miniature, seed, width):
    rng, detector = np.random.default_rng(seed), miniature.detector.model_copy(update={"rows": 128})
    rows, columns = detector.rows, detector.raw_columns
    adu = rng.integers(0, 63_000, (2, rows, columns), np.uint16)
    level, pattern = rng.normal(300, 2, (2, rows)).astype("f4"), rng.normal(0, 1, (2, columns)).astype("f4")
    gain, background, bad = np.array([1.3, 1.4]), rng.normal(20, 5, (6, rows)).astype("f4"), adu % 50 == 0
    centre = np.array([-60, 1, 100, 200, 382, 500])[:, None] + rng.normal(0, 3, (6, rows))  # some leave the chip
    strips = Strips.along(centre, rng.integers(0, 2, 6), width, detector)
    electrons, saturated = strips.cut(Readout(adu, level, gain, gain), pattern, background)

    chip, row, y = strips.chip[:, None, None], np.arange(rows), np.arange(width)[:, None]
    column = np.clip(strips.first, 0, columns - width)[:, None] + y
    twin = (adu[chip, row, column] - level[chip, row] - pattern[chip, column]) * gain[chip] - background[:, None]
    assert np.abs(electrons - twin).max() < 0.02
    assert np.array_equal(saturated, (adu[chip, row, column] >= detector.saturation_adu).any(axis=1))
    wanted = strips.first[:, None] + y
    on_chip = (wanted >= detector.prescan) & (wanted < detector.prescan + detector.columns)
    assert np.array_equal(strips.usable(bad), on_chip & ~bad[chip, row, column])


@given(seed=st.integers(0, 999), electrons=st.floats(0, 5e4))
def test_a_flat_is_added_as_by_whole_arrays(seed, electrons):
    rng, shape = np.random.default_rng(seed), (3, 5, 67)
    reference, levels = rng.normal(electrons, 10, shape).astype("f4"), rng.uniform(0.5, 2, 3).astype("f4")
    expected = levels[:, None, None] * reference
    measured = (expected + rng.normal(0, 4 * np.sqrt(electrons + 30), shape)).astype("f4")
    added, saturated = rng.uniform(20, 40, (3, 1, 67)).astype("f4"), rng.random((3, 67)) < 0.1
    sums = np.ones((3, *shape), "f4")
    flat._add_flat(measured, added, saturated, levels, reference, *sums)

    variance = (1 + levels[:, None, None] / 2) * (np.abs(expected) + added)
    limit = np.hypot(flat.KAPPA * np.sqrt(variance), flat.LAMP_TOLERANCE * expected)
    kept = (measured - expected < limit) & ~saturated[:, None]
    twin = 1 + np.array([kept * measured, kept * np.maximum(measured + added, 0), kept * levels[:, None, None]])
    assert sums == pytest.approx(twin, rel=1e-5, abs=1e-4) and 0.6 < kept.mean() < 0.95
