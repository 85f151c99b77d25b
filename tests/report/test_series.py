import numpy as np
import pytest
from astropy.timeseries import LombScargle
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import spearmanr

from foxspec.report.health import GAUGES, outliers
from foxspec.report.instrument_page import write_instrument_page
from foxspec.report.periodogram import Grid, periodogram
from foxspec.report.series import correlations, crossings, periodograms
from tests.support.series import PLANET_D, ROTATION_D, made_up_history, made_up_series


def noise(seed, points, span_d=60):
    rng = np.random.default_rng(seed)
    errors = rng.uniform(0.5, 2, points)
    return 2_455_000 + np.sort(rng.uniform(0, span_d, points)), rng.normal(0, errors), errors


@given(st.integers(0, 1000), st.integers(8, 80), st.sampled_from([0.2, 5, 60]))
def test_with_one_setup_the_power_and_its_level_are_astropys(seed, points, span_d):
    bjd, values, errors = noise(seed, points, span_d)
    grid = Grid.suited_to(bjd)
    found, theirs = periodogram(grid, bjd, values, errors, np.zeros(points)), LombScargle(bjd - bjd[0], values, errors)
    assert found.power == pytest.approx(theirs.power(grid.frequencies, method="cython"), abs=1e-6)
    limits = {"minimum_frequency": grid.lowest, "maximum_frequency": grid.frequencies[-1]}
    assert theirs.false_alarm_probability(found.level, **limits) == pytest.approx(0.01, rel=0.12)
    thinned = found.thinned(50)
    assert len(thinned.power) <= 50 and thinned.power.max() == found.power.max()
    assert thinned.period_d[thinned.power.argmax()] == found.period_d[found.power.argmax()]


def test_with_several_setups_the_power_is_that_of_least_squares():
    bjd, values, errors = noise(0, 30)
    setups, grid = np.arange(30) // 11, Grid.suited_to(bjd)
    values += 50 * setups
    power = periodogram(grid, bjd, values, errors, setups).power

    def chi2(*terms):
        design = np.column_stack([*(setups == each for each in range(3)), *terms])
        return np.linalg.lstsq(design / errors[:, None], values / errors)[1][0]

    for index in range(0, grid.count, 97):
        angle = 2 * np.pi * grid.frequencies[index] * (bjd - bjd[0])
        assert power[index] == pytest.approx(1 - chi2(np.cos(angle), np.sin(angle)) / chi2(), abs=1e-7)


def test_a_planet_and_the_rotation_are_found_across_a_jump_and_flagged_rows_play_no_part():
    table = made_up_series(activity_ms=2)
    table.loc[5, ["rv", "fwhm", "flags"]] = 900, 9000, "low_snr"
    table["bis"], table["crx"] = np.nan, 0.0
    found = periodograms(table)
    assert found["rv"].best_d == pytest.approx(PLANET_D, rel=0.002) and found["rv"].is_significant
    assert found["fwhm"].best_d == pytest.approx(ROTATION_D, rel=0.002) and not found["halpha"].is_significant
    assert found["window"].best_d == pytest.approx(1, rel=0.001) and "bis" not in found
    assert not found["crx"].is_significant


def warned(table):
    return {name for name, found in correlations(table).items() if found.is_significant}


def test_only_what_truly_correlates_is_warned_of():
    assert warned(made_up_series(planet_ms=1, activity_ms=3)) == {"fwhm", "s_index"}
    table = made_up_series(planet_ms=0)  # where the velocity and the FWHM both jump between the setups
    assert warned(table) == set()
    assert warned(table.assign(rv=table["rv"] + table["berv"] / 10_000)) == {"berv"}
    one = table[table["setup"] == table["setup"].iloc[-1]]
    ours, theirs = correlations(one)["snr"], spearmanr(one["rv"], one["snr"])
    assert ours.rho == pytest.approx(theirs.statistic) and ours.chance == pytest.approx(theirs.pvalue, abs=0.03)


def test_a_nights_many_spectra_count_once():
    table = made_up_series(10, each=30, planet_ms=0, days=300)
    by_night = np.random.default_rng(3).normal(size=(2, 10)).repeat(30, axis=1)
    table = table.assign(rv=table["rv"] + 10 * by_night[0], bis=table["bis"] + 10 * (by_night[0] + 1.5 * by_night[1]))
    assert spearmanr(table["rv"], table["bis"]).pvalue < 1e-6 and warned(table) == set()


def test_a_zero_point_at_a_lamp_change_is_seen_to_separate_the_series(harps):
    table = made_up_series()
    table.loc[table["night"] >= "2018-11-28", "setup"] += "_later"
    found = {each.date: each.separated for each in crossings(table, harps)}
    assert found == {"2015-05-29": True, "2015-10-07": False, "2018-11-28": True}


def test_odd_nights_are_marked_and_a_new_lamp_or_a_slow_drift_is_not(tmp_path, harps):
    sets = made_up_history(odd=(0, 17, 18))
    marked = write_instrument_page(tmp_path / "instrument.html", sets + sets[17:18], harps)
    assert [(each.source.night, each.reading.gauge) for each in marked] == [
        (sets[number].night, "read_noise") for number in (18, 17, 0)
    ]
    assert "2015-10-07, the ThAr lamp was changed" in (tmp_path / "instrument.html").read_text()
    assert not any(outliers([4.7] * 9 + [4.71] + [4.7] * 9, GAUGES["read_noise"]))
    assert not any(outliers([40.4, 22.6, 4.1, 3.4, 3.0, 2.8, -7.1], GAUGES["zero_point"]))  # a trend, sparsely seen
