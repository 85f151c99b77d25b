"""The manual's commands and examples, run as they are written."""

import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import date

import numpy as np
import yaml

from foxspec.products.flags import FLAGS
from foxspec.velocity.barycentric import Astrometry
from tests.support.paths import ROOT
from tests.support.project import STAR, foxspec
from tests.support.spectra import drs_tar

PAGES = {
    path: path.read_text() for path in (ROOT / "README.md", ROOT / "config/README.md", *(ROOT / "docs").glob("*.md"))
}


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / page], re.DOTALL)


def test_a_first_real_star(project, archive):
    night, star = (
        date(2012, 9, 3),
        replace(STAR, name="HD10700", astrometry=Astrometry(26.017, -15.93747, -1721.05, 854.16)),
    )
    frames = [*project.observatory.calibrations(night), *(project.science(night, hours, star) for hours in (12, 13))]
    archive.add(*frames)
    motion = {"pmra": -1721.05, "pmdec": 854.16, "plx_value": 273.96}
    archive.simbad.add("* tau Cet", "HD  10700", ra=26.017, dec=-15.93747, **motion)
    folder = project.folder
    for line in "".join(blocks("docs/first-star.md", "sh")).splitlines():
        program, *arguments = shlex.split(line.replace("--order 100", "--order 400"))  # the miniature has no order 100
        if program == "cd":
            folder /= arguments[0]
            config = yaml.load(blocks("docs/first-star.md", "yaml")[0], yaml.BaseLoader)
            config["archive"] |= project.config["archive"] | archive.urls
            config |= {key: project.config[key] for key in ("instrument", "velocity", "wavelength")}
            (folder / "config" / "config.yaml").write_text(yaml.safe_dump(config))
            (folder / "eso-spectra").mkdir()
            for frame in frames:
                frame.write(folder / "my-frames")
            for frame in frames[-2:]:
                drs_tar(frame, folder / "eso-spectra", np.random.default_rng(0))
        elif program == "cp":
            shutil.copy(*(folder / argument for argument in arguments))
        else:
            process = foxspec(*arguments, cwd=folder)
            assert program == "foxspec" and process.returncode == 0, line + process.stderr
    for star in ("results/rv/tau_Cet", "my-results/rv/HD10700", "eso-velocities/rv/HD10700"):  # offline: no SIMBAD
        assert len((folder / star / "rv.rdb").read_text().splitlines()) == 4
    assert (folder / "results/compare/tau_Cet/snr.png").is_file() and (folder / "results/report/index.html").is_file()


def test_the_demo_finds_its_planet_and_the_librarys_examples_run_on_it(tmp_path):
    demo = foxspec("demo", cwd=tmp_path)
    assert demo.returncode == 0, demo.stderr
    amplitude, error = map(float, re.search(r"recovered (\S+) ± (\d\.\d+)", demo.stdout).groups())
    assert abs(amplitude - 3) < 3 * error < 0.6 and (tmp_path / "demo" / "planet.png").is_file()
    first, second, third = (
        subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
        for code in blocks("docs/library.md", "python")
    )
    assert first.startswith("(72, 4096)") and abs(float(second.split()[0]) - 0.25) < 1e-3
    assert third.startswith("10 ")
    shutil.rmtree(tmp_path / "demo")  # 0.7 GB


def test_links_make_targets_and_flags():
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for path, text in PAGES.items():
        assert set(re.findall(r"(?:`|^)make ([\w-]+)", text, re.MULTILINE)) <= set(targets), path
        for link, anchor in re.findall(r"\]\(([^)#:]*)#?([\w-]*)\)", text):
            page = (path.parent / link).resolve() if link else path
            assert page.exists(), f"{path}: {link}"
            headings = re.findall(r"^#+ (.*)", PAGES[page].replace("`", "").lower(), re.MULTILINE) if anchor else [""]
            assert anchor in [heading.replace(" ", "-") for heading in headings], f"{path}: #{anchor}"
    assert [flag for flag in FLAGS if f"`{flag}`" not in PAGES[ROOT / "docs" / "outputs.md"]] == []
