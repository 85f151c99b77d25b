from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from foxspec import compare_snr, compare_velocities, ratio_snr
from foxspec.quality.comparison import best_pair, side_by_side
from tests.support.spectra import spectrum_of


def test_the_ratio_recovers_a_known_snr_and_the_gaussian_fit_shrugs_off_outliers(project):
    rng, clean = np.random.default_rng(0), spectrum_of(project.science())
    first, second = (
        replace(clean, spec=level * clean.spec * rng.normal(1, 0.01, clean.spec.shape)) for level in (0.9, 1)
    )
    first.spec[:, 10:30] *= 3
    found = ratio_snr(first, second)
    assert found.centre == pytest.approx(0.9, abs=0.002)
    assert (found.central.mean(), found.gaussian.mean()) == pytest.approx((100 / np.sqrt(2),) * 2, rel=0.05)
    assert "ratio_snr_gaussian_drs" not in compare_snr([first, second])


def test_velocities_are_compared_frame_by_frame_about_their_means():
    def rows(*velocities):
        return [
            {"frame": str(n), "bjd": n, "rv": rv, "rv_err": 1, "setup": "s", "flags": ""}
            for n, rv in enumerate(velocities)
        ]

    table, figures = compare_velocities(rows(1, 3, 50), rows(100, 104, np.nan))
    assert [row["rv_difference"] for row in table] == [1, -1]
    assert figures == {"rv_rms_fox": 1, "rv_rms_drs": 2, "rv_rms_difference": 1}


def test_the_best_pair_is_of_one_night():
    sightings = [("a", 1, 300), ("b", 1, 50), ("c", 2, 100), ("d", 2, 20), ("e", 2, 110)]
    assert best_pair([{"frame": f, "night": n, "snr": snr, "setup": "", "flags": ""} for f, n, snr in sightings]) == (
        "c",
        "e",
    )


def test_each_column_is_compared_where_both_have_it():
    def table(rv, ccf_rv, flags=""):
        columns = {"frame": list("abc"), "bjd": 0.0, "setup": "s", "flags": flags, "rv_err": 1.0, "ccf_rv_err": 1.0}
        return pd.DataFrame(columns | {"rv": rv, "ccf_rv": ccf_rv})

    fox, drs = table(np.nan, [35_000, 35_004, 0]), table(1.0, [35_100, 35_102, 9], ["", "", "double_lined"])
    both, figures = side_by_side(fox, drs[::-1], ["rv", "ccf_rv"])
    assert (list(both["frame"]), list(both["ccf_rv_difference"])) == (["a", "b"], [-1, 1])
    assert figures == {"ccf_rv_rms_fox": 2, "ccf_rv_rms_drs": 1, "ccf_rv_rms_difference": 1}
    assert compare_velocities([], []) == ([], {})
