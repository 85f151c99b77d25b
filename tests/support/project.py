"""A project on the miniature spectrograph, and two ways to run it."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from datetime import date
from pathlib import Path

import yaml

from foxspec.pipeline.execute import execute
from foxspec.pipeline.history import is_done, planned_jobs
from foxspec.pipeline.jobs import STAGES
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.prepare import check_source, needs_vizier, prepare, resolved
from foxspec.products.line_list import write_line_list
from foxspec.products.tables import read_table
from foxspec.resources import HARPS_FILE
from foxspec.settings.load import load_settings
from foxspec.simulation.observatory import Star

NIGHT, NEXT_NIGHT, LATER_NIGHT = date(2012, 3, 4), date(2012, 3, 5), date(2012, 6, 20)
STAR = Star("HD 1234")
NOWHERE = "http://127.0.0.1:9/"  # the discard port
URLS = ("tap_url", "download_url", "login_url", "vizier_url", "simbad_url")


def write_miniature(path):
    overrides = yaml.safe_load(Path(__file__).with_name("miniature.yaml").read_text())
    path.write_text(yaml.safe_dump(yaml.safe_load(HARPS_FILE.read_text()) | overrides, sort_keys=False))
    return path


def edited(frame, **cards):
    """The frame with other header cards; None removes one. Underscores stand for the spaces in ESO's keywords."""
    header = frame.header.copy()
    for name, value in cards.items():
        key = f"HIERARCH {name.replace('_', ' ')}" if name.startswith("ESO") else name.replace("_", "-")
        if value is None:
            del header[key]
        else:
            header[key] = value
    return replace(frame, header=header)


def brighter(frame, factor):
    return replace(frame, lights={f: (source, scale * factor, v) for f, (source, scale, v) in frame.lights.items()})


def foxspec(*arguments, cwd=None, env=None, timeout=600):
    command = [sys.executable, "-m", "foxspec", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | (env or {}), capture_output=True, text=True, timeout=timeout
    )


class Project:
    def __init__(self, folder, observatory, instrument_file):
        self.folder, self.observatory = folder, observatory
        self.raw, self.layout = folder / "raw", Layout(folder / "results")
        self.raw.mkdir(parents=True)
        write_line_list(folder / "lines.csv", observatory.line_list)
        self.config = {
            "raw": str(self.raw),
            "out": str(self.layout.out),
            "instrument": str(instrument_file),
            "wavelength": {"line_list": str(folder / "lines.csv")},
            "velocity": {"skip_blue_orders": 1},
            "archive": dict.fromkeys(URLS, NOWHERE) | {"cache": str(folder / "cache"), "backoff_s": 0, "attempts": 2},
        }

    def science(self, night=NIGHT, hours=10, star=STAR, **options):
        return self.observatory.science(self.observatory.after_noon(night, hours), star, **options)

    def night(self, night=NIGHT, frames=2):
        return [*self.observatory.calibrations(night), *(self.science(night, 10 + index) for index in range(frames))]

    def add(self, *frames, **options):
        return [frame.write(self.raw, **options) for frame in frames]

    def use(self, archive, **selection):
        del self.config["raw"]
        self.config["archive"] |= archive.urls | selection
        self.config.setdefault("targets", [STAR.name])

    def move_results(self, name):
        self.layout = Layout(self.folder / name)
        self.config["out"] = str(self.layout.out)

    @property
    def config_file(self):
        path = self.folder / "config" / "config.yaml"
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(self.config, ensure_ascii=False))
        return path

    def cli(self, *snakemake_arguments, cores=2, succeeds=True, env=None):
        """`foxspec run`. Returns the process, with the jobs that ran as `.ran`."""
        before = self.stamps()
        process = foxspec(
            "run", "--config", self.config_file, "--cores", cores, "--", *snakemake_arguments, cwd=self.folder, env=env
        )
        assert (process.returncode == 0) == succeeds, process.stdout + process.stderr
        assert "Traceback" not in process.stdout + process.stderr
        process.ran = {job for job, stamp in self.stamps().items() if before.get(job) != stamp}
        return process

    def run(self, until="velocities"):
        """The same jobs in this process, without Snakemake, for tests that are not about it. Returns those that ran."""
        settings, layout, ran = resolved(load_settings([self.config_file])), self.layout, set()
        check_source(settings)

        def bring_up_to_date(stage, key, needs):
            stale = any((name, each) in now for name, keys in needs.items() for each in keys)
            if stale or not is_done(layout, stage, key):
                execute(layout.job(stage, key))
                now.add((stage, key))

        prepare(settings)
        while True:
            now = set()
            first = ["fetch"] * (not settings.raw) + ["line_list"] * needs_vizier(settings)
            for stage in first:
                bring_up_to_date(stage, "all", {})
            bring_up_to_date("inventory", "all", dict.fromkeys(first, ("all",)))
            for stage in list(STAGES)[3 : list(STAGES).index(until) + 1]:
                for key, needs in planned_jobs(layout).get(stage, {}).items():
                    bring_up_to_date(stage, key, needs)
            ran |= now
            if not now or not prepare(settings, again=True):
                return ran

    def stamps(self):
        return {
            (path.parent.name, path.stem): path.stat().st_mtime_ns for path in self.layout.work.glob("done/*/*.json")
        }

    def rows(self, key="frame"):
        return {row[key]: row for row in read_table(self.layout.table("frames"))}

    def velocities(self, folder="HD_1234"):
        return {row["frame"]: row for row in read_table(self.layout.rv(folder) / "rv.csv")}

    def results(self):
        """The bytes of every spectrum, calibration and table."""
        out = self.layout.out
        paths = [path for name in ("spectra", "calibrations", "tables", "rv") for path in (out / name).rglob("*")]
        return {path.relative_to(out): path.read_bytes() for path in paths if path.is_file()}


def stages(jobs):
    return {stage for stage, _ in jobs}
