import pytest

from foxspec.inputs.bodies import is_body
from foxspec.inputs.names import host_key, name_key


@pytest.mark.parametrize(
    "names",
    [
        ("* tau Cet", "τ Cet", "TAU-CET", "tauCet"),
        ("NAME Barnard's star", "BARNARDS_STAR"),
        ("HD  10700", "hd010700"),
        ("* alf Cen A", "alpha Cen A", "α Cen A", "ALP_CEN_A", "alphaCenA"),
        ("* mu. Ara", "mu Ara", "μ Ara"),
        ("* omi02 Eri", "omi2 Eri", "omicron 2 Eri"),
        ("V* V452 Vul", "V452Vul"),
    ],
)
def test_simbads_spellings_match_the_observers(names):
    assert len(set(map(name_key, names))) == 1


@pytest.mark.parametrize(
    "name", ["alf Cen B", "HD 41004B", "tau Cet", "Barnard's star", "b Cen", "CD-38 245", "eps Ind"]
)
def test_a_name_without_a_planets_letter_stays(name):
    assert host_key(name) == name_key(name)


@pytest.mark.parametrize(
    "name",
    [
        *("Moon", "MOON", "Lune", "moon_2", "FullMoon", "Moon-Tycho", "Sun", "Soleil", "sky", "Blue sky", "twilight"),
        *("Ceres", "Cérès", "4 Vesta", "(4) Vesta", "VESTA_2012", "(433) Eros", "(1036) Ganymed", "asteroid 3", "Iris"),
        *("Europa", "Ganymede", "Jupiter-Io", "Venus", "Titan", "C/2020 F3", "67P", "2005 YU55", "solar spectrum"),
    ],
)
def test_bodies_of_the_solar_system(name):
    assert is_body(name)


@pytest.mark.parametrize(
    "name",
    [
        *("IO Vir", "Sunflower", "Sun-like 12", "solar twin 3", "HD10700_sky", "SkyMapper J0313", "Marsic", "Moonbeam"),
        *("Electra", "Maia", "51 Peg", "2MASS J0103", "18 Sco", "1E 1207", "Ceresole-1", "Hot Jupiter host", "", "123"),
    ],
)
def test_stars_with_such_names_inside_theirs(name):
    assert not is_body(name)
