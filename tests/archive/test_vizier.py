import numpy as np
import pytest

from foxspec.archive.vizier import fetch_line_list
from foxspec.errors import FoxspecError
from foxspec.products.line_list import read_line_list
from foxspec.settings.archive import ArchiveSettings
from tests.support.vizier import vizier_votable


@pytest.fixture
def fetch(archive, tmp_path):
    def fetched(body):
        archive.answer_vizier = lambda: (200, body)
        settings = ArchiveSettings(**archive.urls, cache=tmp_path / "cache", attempts=2, backoff_s=0, timeout_s=10)
        fetch_line_list(settings, tmp_path / "lines.csv")
        return read_line_list(tmp_path / "lines.csv")

    return fetched


@pytest.mark.parametrize("labels", [None, ["Pos", "dPos", "WN", "F", "lamVac", "Ion"]])
def test_the_six_columns_are_told_apart_whatever_their_labels(archive, fetch, observatory, labels):
    archive.faults["vizier"] = [503]
    truth, lines = observatory.line_list, fetch(vizier_votable(observatory.line_list, labels=labels))
    assert lines.wavelength == pytest.approx(truth.wavelength, abs=1e-6)
    assert np.array_equal(lines.thorium, truth.thorium) and lines.strength == pytest.approx(truth.strength, abs=0.5)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda lines: b"<!doctype html><html><body>Down for maintenance</body></html>",
        lambda lines: vizier_votable(lines)[:20_000],
        lambda lines: vizier_votable(lines, 300, '<INFO name="QUERY_STATUS" value="OVERFLOW"/>'),
        lambda lines: vizier_votable(lines, 50, '<INFO name="Warning" value="truncated result (maxtup=50)"/>'),
    ],
    ids=["a page", "broken off", "overflow", "row limit"],
)
def test_no_list_is_kept_from_an_answer_that_is_not_whole(fetch, observatory, tmp_path, spoil):
    with pytest.raises(FoxspecError, match=r"cut short.*--line-list"):
        fetch(spoil(observatory.line_list))
    assert not (tmp_path / "lines.csv").exists()


def test_the_real_catalogue_is_taken_only_whole(fetch, real):
    truth = read_line_list(real / "reference" / "lovis_pepe.csv")
    with pytest.raises(FoxspecError, match="1000 of the 8442 lines"):
        fetch(vizier_votable(truth, 1000))
    lines = fetch(vizier_votable(truth))
    assert lines.wavelength == pytest.approx(truth.wavelength, abs=1e-8) and (lines.thorium == truth.thorium).all()
