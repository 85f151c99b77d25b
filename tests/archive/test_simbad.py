import pytest

from foxspec.archive.listing import list_frames
from foxspec.archive.simbad import resolve_targets
from foxspec.errors import FoxspecError
from foxspec.settings.load import load_settings
from tests.support.simbad import recorded

TAU_CETI = {"ra": 26.01701307, "dec": -15.93747989, "pmra": -1721.728, "pmdec": 854.963, "plx_value": 273.8097}


@pytest.fixture
def resolve(archive, tmp_path, monkeypatch):
    monkeypatch.setattr("foxspec.archive.simbad._PAUSE_S", 0)
    archive.simbad.add("* tau Cet", "HD  10700", "GJ 71", "[RHG95]   318", "WDS J01441-1556A", **TAU_CETI)
    archive.simbad.add("NAME Barnard's star", "GJ 699", ra=269.45207696, dec=4.69336497, pmra=-801.551, pmdec=10362.394)

    def resolve(*targets, ask=True, **keys):
        keys = archive.urls | {"attempts": 2, "backoff_s": 0, "timeout_s": 0.5} | keys
        return resolve_targets(load_settings([], {"targets": targets, "archive": keys}), tmp_path / "simbad.csv", ask)

    return resolve


def test_the_tables_are_joined_as_simbad_describes_them():
    links = {tuple(row) for row in recorded("simbad_linked_to_basic.xml")["from_table", "from_column", "target_column"]}
    assert ("ident", "oidref", "oid") in links and "ids" in recorded("simbad_output_options.xml")["name"]


@pytest.mark.parametrize("name", ["tau Cet", "τ Cet", "HD10700", "HD_10700", {"name": "mine", "aliases": "GJ 71"}])
def test_a_name_is_resolved_once_and_then_remembered(resolve, archive, name):
    (star,), (line,) = resolve(name)
    assert (star.ra, star.dec, star.pmra, star.pmdec, star.parallax, star.epoch) == (*TAU_CETI.values(), 2000)
    assert star.identifiers == ("tau Cet", "GJ 71", "HD 10700") and "is tau Cet, at 26.01701 -15.93748" in line
    asked = len(archive.requests)
    assert resolve(name) == resolve(name, ask=False) == ((star,), []) and len(archive.requests) == asked


def test_the_memory_outlives_a_spreadsheet(resolve, tmp_path):
    stars, _ = resolve("Barnard's star")
    path = tmp_path / "simbad.csv"
    path.write_text(path.read_text().translate({44: ";", 46: ",", 39: "’", 10: ";seen\r\n"}), encoding="utf-8-sig")
    (star,), _ = resolve("Barnard's star", ask=False)
    assert (star.ra, star.pmdec, star.trust_astrometry) == (stars[0].ra, 10362.394, True)


def test_what_the_config_gives_wins(resolve, archive):
    placed = {"name": "tau Cet", "ra": 26.0, "dec": -16.0}
    (tau, barnard), _ = resolve(placed, {"name": "Barnard's star", "pmra": -800, "pmdec": 10300, "epoch": 2016})
    assert (tau.ra, tau.pmra, tau.identifiers, archive.requests) == (26.0, None, (), ["simbad"])
    assert (barnard.ra, barnard.epoch, barnard.pmdec, barnard.parallax) == (269.45207696, 2000, 10300, None)


@pytest.mark.parametrize(
    ("name", "keys"), [("tau Cet", {"ask": False}), ("tau Cet", {"resolve_names": False}), ("Vesta", {})]
)
def test_nothing_is_asked(resolve, archive, name, keys):
    (star,), lines = resolve(name, **keys)
    assert (star.ra, lines, archive.requests) == (None, [], [])


@pytest.mark.parametrize("fault", [503, "html", "cut", "silence"])
def test_a_failure_is_said_once_and_asked_again_next_time(resolve, archive, fault):
    archive.faults["simbad"] = [fault] * 2
    stars, (line,) = resolve("tau Cet", "GJ 699")
    assert [star.ra for star in stars] == [None, None] and "'tau Cet' and 1 more" in line and "observers' names" in line
    assert all(star.ra for star in resolve("tau Cet", "GJ 699")[0])


def test_an_unknown_name_stays_text_and_stops_no_other(resolve, archive):
    archive.simbad.add("NAME Nowhere")
    archive.simbad.add("HD 1", ra=1.0, dec=2.0, plx_value=-0.1)
    stars, lines = resolve("x' OR '1'='1", "Nowhere", "HD 1")
    assert [(star.ra, star.parallax) for star in stars] == [(None, None), (None, None), (1.0, None)]
    assert ["has no position" in line for line in lines] == [True, True, False]


def test_two_targets_share_no_identifier(resolve, archive):
    archive.simbad.add("* alf Cen A", "HD 128620", "GJ 559", ra=219.902, dec=-60.834)
    archive.simbad.add("* alf Cen B", "HD 128621", "GJ 559", ra=219.896, dec=-60.838)
    (a, b, _, twin), lines = resolve("HD 128620", "HD 128621", "tau Cet", "HD 10700")
    assert (a.identifiers, b.identifiers) == (("alf Cen A", "HD 128620"), ("alf Cen B", "HD 128621"))
    assert twin.ra is None and "the same star as 'tau Cet'" in lines[-1]


def test_the_archive_is_searched_by_position_and_not_by_each_identifier(resolve, project, archive):
    archive.add(frame := project.science())
    archive.simbad.add("* tst Sta", *(f"CAT {n}" for n in range(60)), ra=24.5, dec=-60.5)
    project.use(archive)
    settings = load_settings([project.config_file]).model_copy(update={"targets": resolve("tst Sta")[0]})
    assert [(entry.frame, entry.star) for entry in list_frames(settings, project.observatory.instrument)] == [
        (frame.id, "tst Sta")
    ]
    assert not any("CAT%" in query for query in archive.queries)


@pytest.mark.parametrize(("old", "new", "cause"), [(",1\n", ",2\n", "format '2'"), ("26.01701307", "#REF!", "ra")])
def test_a_spoilt_or_later_memory_is_refused(resolve, tmp_path, old, new, cause):
    resolve("tau Cet")
    (path := tmp_path / "simbad.csv").write_text(path.read_text().replace(old, new))
    with pytest.raises(FoxspecError, match=f"simbad.csv, line 2: {cause}"):
        resolve("tau Cet")
