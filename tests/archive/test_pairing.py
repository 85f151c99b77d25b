from dataclasses import replace
from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from foxspec.archive.pairing import Pairing
from foxspec.errors import FoxspecError
from foxspec.instrument.exposure import Exposure
from foxspec.settings.reduction import CalibrationSettings

STAR = Exposure("star", "science", "", "dark", "2012-03-10", "circular", "HARPS", "416kHz", 55997.1, 1.0)


def night(age, kinds=("flat", "flat", "flat", "arc"), **setup):
    day = (date(2012, 3, 10) + timedelta(age)).isoformat()
    return [
        replace(STAR, frame=f"{day}-{n}", kind=kind, night=day, start_mjd=55996.8 + age + n / 1e3, **setup)
        for n, kind in enumerate(kinds)
    ]


def chosen(harps, frames, **settings):
    return Pairing(frames, CalibrationSettings(**settings), harps.site, need_arc=True).set_for(STAR)


@given(st.sets(st.integers(-6, 6), min_size=1), st.integers(0, 5))
def test_the_nearest_complete_set_within_the_age_is_taken(harps, ages, limit):
    frames, nearest = [frame for age in ages for frame in night(age)], min(map(abs, ages))
    if nearest > limit:
        with pytest.raises(FoxspecError, match="no calibrations"):
            chosen(harps, frames, max_age_days=limit)
    else:
        assert (
            abs(date.fromisoformat(chosen(harps, frames, max_age_days=limit).night) - date(2012, 3, 10)).days == nearest
        )


@pytest.mark.parametrize(
    "setup", [{"era": "octagonal"}, {"mode": "EGGS"}, {"read_speed": "104kHz"}, {"flags": "iodine"}]
)
def test_another_setup_is_never_paired(harps, setup):
    assert chosen(harps, night(0, **setup) + night(-3)).night == "2012-03-07"


def test_flats_without_an_arc_are_the_last_resort(harps):
    assert chosen(harps, night(0, ["flat"] * 3) + night(2)).night == "2012-03-12"
    assert chosen(harps, night(0, ["flat"] * 3) + night(1, ["flat", "arc"])).frames["arc"] == []


def test_max_flats_takes_the_latest_of_the_afternoon(harps):
    assert chosen(harps, night(0, ["flat"] * 8), max_flats=5).frames["flat"] == [
        f"2012-03-10-{n}" for n in (7, 6, 5, 4, 3)
    ]
