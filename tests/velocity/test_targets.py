import pytest
from hypothesis import given
from hypothesis import strategies as st

from foxspec.instrument.exposure import Exposure
from foxspec.settings.targets import TargetSettings
from foxspec.velocity.targets import folder_name, identify_targets


def frames(*sightings):
    return [
        Exposure(
            f"f{n}",
            "science",
            "STAR",
            "dark",
            "2010-01-01",
            "e",
            "m",
            "s",
            55197.0 + n,
            1.0,
            target=name,
            ra_deg=ra,
            dec_deg=-16.0,
        )
        for n, (name, ra) in enumerate(sightings)
    ]


def grouped(targets):
    return {target.name: target.frames for target in targets}


def test_spellings_and_other_names_at_one_position_make_one_target():
    found = identify_targets(frames(("HD 10700", 26.0), ("hd10700", 26.0), ("tau Cet", 26.001), ("Vega", 279.0)))
    assert grouped(found) == {"HD 10700": ("f0", "f1", "f2"), "Vega": ("f3",)}
    assert found[0].astrometry.ra_deg == 26.0


@pytest.mark.parametrize("names", [("HD128620", "HD128621"), ("alf Cen A", "alf Cen B"), ("GJ 570", "GJ 570 B")])
def test_the_stars_of_a_binary_stay_apart(names):
    assert len(identify_targets(frames(*((name, 26.0) for name in names)))) == 2


def test_one_mislabelled_frame_does_not_join_two_stars():
    first, second = identify_targets(frames(("One", 80.0), ("One", 26.0), ("One", 26.0), ("Two", 80.0)))
    assert (first.astrometry.ra_deg, first.far_frames, second.frames) == (26.0, ("f0",), ("f3",))


def test_the_config_names_a_star_and_overrides_its_astrometry():
    star = TargetSettings(name="τ Cet", aliases=("HD10700",), ra=26.002, dec=-16.0, pmra=-1721, pmdec=854, parallax=274)
    (target,) = identify_targets(frames(("hd 10700", 26.0), ("anything", 26.0)), [star])
    assert (target.name, target.frames, target.flags) == ("τ Cet", ("f0", "f1"), "")
    assert (target.astrometry.ra_deg, target.astrometry.pmra_mas_yr, target.astrometry.parallax_mas) == (
        26.002,
        -1721,
        274,
    )


def test_coordinates_in_hours_by_mistake_are_flagged():
    (target,) = identify_targets(frames(("a", 26.0)), [TargetSettings(name="a", ra=26 / 15, dec=-16)])
    assert target.flags == "coordinates_differ"


@given(st.text())
def test_any_name_gives_a_plain_folder(name):
    folder = folder_name(name)
    assert folder[0].isalnum() and folder.isascii() and len(folder) <= 60 and not set(folder) & set("/\\ {}'\"<>:*?")


def test_names_that_would_share_a_folder_do_not():
    assert len({t.folder for t in identify_targets(frames(("α Cen", 10.0), ("β Cen", 50.0)))}) == 2
