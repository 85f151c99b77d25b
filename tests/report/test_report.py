import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pytest

from foxspec.products.tables import read_table
from foxspec.report.star_plots import periodogram
from tests.support.project import NEXT_NIGHT, STAR, edited

NAME = """=1+1 "a'b"/../$x$ <script>alert(1)</script>"""


def test_a_hostile_name_stays_text_everywhere_and_the_report_is_whole_and_warns(project):
    star = replace(STAR, name=NAME)
    shifted = replace(project.science(hours=12, star=star), shift_px=0.1)
    late = edited(project.science(NEXT_NIGHT, star=star), ESO_OBS_PROG_ID="072.C-0488(E)")
    project.add(*project.observatory.calibrations(NEXT_NIGHT.replace(day=4)), project.science(star=star), shifted, late)
    (project.raw / "<b>notes.txt").write_text("hello")
    project.config["exports"] = ["eprv", "rdb"]
    project.run("front_page")
    out = project.layout.out
    (folder,) = (out / "rv").iterdir()
    assert re.fullmatch(r"[\w.+-]+", folder.name)
    for table in (
        folder / "rv.csv",
        folder / "inputs.csv",
        project.layout.table("frames"),
        project.layout.table("frame_list"),
    ):
        assert "'=1+1" in table.read_text() and NAME in {row["target"] for row in read_table(table)}
    pages = {path: path.read_text() for path in (out / "report").rglob("*.html")}
    assert len(pages) == 4
    for path, page in pages.items():
        assert "<script" not in page and "<b>notes" not in page
        for link in re.findall(r'(?:href|src)="([^"#]+)"', page):
            assert (path.parent / unquote(link)).is_file(), f"{path} links to {link}"
    front = pages[out / "report" / "index.html"]
    for expected in (
        "&lt;script&gt;",
        "1 × shifted",
        "1 × high_chi",
        "1 × old_calibration",
        "not a FITS file",
        "072.C-0488(E)",
    ):
        assert expected in front


def test_the_periodogram_finds_a_planet():
    rng = np.random.default_rng(0)
    bjd = np.sort(rng.uniform(0, 400, 60))
    period, power, level = periodogram(bjd, 3 * np.sin(2 * np.pi * bjd / 17.3) + rng.normal(size=60), np.ones(60))
    assert period[power.argmax()] == pytest.approx(17.3, rel=0.01) and power.max() > level > np.median(power)
