"""Where everything is in a results folder."""

from dataclasses import dataclass
from pathlib import Path

ALL = "all"  # the key of a stage that has one job


@dataclass(frozen=True)
class Layout:
    """Paths come as they are given, so that Snakemake's patterns, such as "{night}", can be passed too."""

    out: Path

    @property
    def work(self) -> Path:
        """Bookkeeping between runs. Deleting it loses no result, but makes the next run redo all."""
        return self.out / "work"

    def job(self, stage: str, key: str = ALL) -> Path:
        return self.work / "jobs" / stage / f"{key}.json"

    def record(self, stage: str, key: str = ALL) -> Path:
        return self.work / "done" / stage / f"{key}.json"

    def log(self, stage: str, key: str = ALL) -> Path:
        return self.out / "logs" / stage / f"{key}.log"

    def state(self, name: str) -> Path:
        return self.work / f"{name}.json"

    def snr_part(self, batch: str) -> Path:
        return self.work / "snr" / f"{batch}.csv"

    def calibration(self, key: str) -> Path:
        return self.out / "calibrations" / key

    def spectrum(self, night: str, stem: str, fibre: str) -> Path:
        return self.out / "spectra" / night / f"{stem}_fox_{fibre}.fits"

    def table(self, name: str) -> Path:
        return self.out / "tables" / f"{name}.csv"

    def rv(self, folder: str) -> Path:
        return self.out / "rv" / folder

    def comparison(self, folder: str) -> Path:
        return self.out / "compare" / folder

    def export(self, kind: str) -> Path:
        return self.out / "exports" / kind

    @property
    def report(self) -> Path:
        return self.out / "report"
