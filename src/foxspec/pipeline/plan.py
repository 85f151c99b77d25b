"""From the catalogue of frames to the jobs of a run."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from foxspec.archive.pairing import CalibrationSet, Pairing
from foxspec.errors import FoxspecError
from foxspec.instrument.exposure import Exposure
from foxspec.instrument.model import Instrument
from foxspec.pipeline.catalogue import Entry
from foxspec.pipeline.jobs import CALIBRATION_STAGES
from foxspec.pipeline.layout import ALL
from foxspec.pipeline.scan import Identity
from foxspec.products.velocities import EXPORT_NAMES
from foxspec.settings.root import Settings
from foxspec.velocity.targets import Target, identify_targets

Needs = dict[str, list[str]]  # the keys, by stage, of the jobs that must be done first


@dataclass
class Batch:
    night: str
    calibration: str
    exposures: list[Exposure] = field(default_factory=list)


class Planner:
    """`jobs` holds, by stage and key, what goes into each job's file, and `needs` what each waits for."""

    def __init__(
        self,
        settings: Settings,
        instrument: Instrument,
        entries: list[Entry],
        files: Mapping[str, Any],
        drs: Mapping[float, Identity],
    ) -> None:
        self.settings, self.instrument, self.entries, self.files, self.drs = (settings, instrument, entries, files, drs)
        self.usable = {entry.frame: entry for entry in entries if entry.exposure and not entry.status}
        self.frames_in_second = Counter(frame[:-4] for frame in self.usable)
        self.jobs: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        self.needs: dict[str, dict[str, Needs]] = defaultdict(dict)
        self.sets: dict[str, CalibrationSet] = {}
        self.batches: dict[str, Batch] = {}

    def plan(self, earlier_batches: Mapping[str, str]) -> None:
        self._fill_batches(self._pair(), earlier_batches)
        batch_of = self.batch_of_frames()
        targets = identify_targets(
            (e for batch in self.batches.values() for e in batch.exposures), self.settings.targets
        )
        for key, calibration in self.sets.items():
            self._plan_calibration(key, calibration)
        target_of = {frame: target for target in targets for frame in target.frames}
        for key, batch in self.batches.items():
            self._plan_batch(key, batch, target_of)
        for target in targets:
            self._plan_target(target, sorted({batch_of[frame] for frame in target.frames}))
        self._plan_overviews(targets, target_of)

    def batch_of_frames(self) -> dict[str, str]:
        return {exposure.frame: key for key, batch in self.batches.items() for exposure in batch.exposures}

    def _add(self, stage: str, key: str, needs: Needs, **content: Any) -> None:
        self.needs[stage][key] = needs
        self.jobs[stage][key] = content | {"needs": needs}

    def _pair(self) -> dict[tuple[str, str], list[Exposure]]:
        """Science frames by night and calibration set."""
        exposures = sorted((entry.exposure for entry in self.usable.values() if entry.exposure), key=lambda e: e.frame)
        pairing = Pairing(
            exposures, self.settings.calibration, self.instrument.site, self.settings.wavelength.source == "thar"
        )
        groups = defaultdict(list)
        for exposure in (exposure for exposure in exposures if exposure.kind == "science"):
            try:
                calibration = pairing.set_for(exposure)
            except FoxspecError as error:
                self.usable[exposure.frame].set_aside(str(error))
                continue
            key = f"{calibration.night}_{exposure.setup}"
            self.sets[key] = calibration
            groups[exposure.night, key].append(exposure)
        return groups

    def _fill_batches(self, groups: dict[tuple[str, str], list[Exposure]], earlier: Mapping[str, str]) -> None:
        """A frame stays in its batch from run to run, so that a late one disturbs no other batch."""
        size = self.settings.extraction.batch_size
        for (night, calibration), exposures in groups.items():
            prefix = f"{night}{calibration[len(night) :]}_"
            numbered: dict[int, list[Exposure]] = defaultdict(list)
            for exposure in exposures:
                before = earlier.get(exposure.frame, "")
                number = int(before.removeprefix(prefix)) if before.startswith(prefix) else 0
                numbered[number if len(numbered[number]) < size else 0].append(exposure)
            new, last = numbered.pop(0, []), max(numbered, default=0)
            if last and len(numbered[last]) + len(new) <= size:
                numbered[last] += new
            elif count := math.ceil(len(new) / size):
                for index in range(count):
                    numbered[last + 1 + index] = new[index * len(new) // count : (index + 1) * len(new) // count]
            for number, members in sorted(numbered.items()):
                self.batches[f"{prefix}{number}"] = Batch(night, calibration, sorted(members, key=lambda e: e.frame))

    def _plan_calibration(self, key: str, calibration: CalibrationSet) -> None:
        def frames(*kinds: str) -> dict[str, Any]:
            chosen = {kind: {frame: self.usable[frame].file for frame in calibration.frames[kind]} for kind in kinds}
            return {"frames": chosen, "instrument": self.files["instrument"]}

        self._add("master_bias", key, {}, **frames("bias"))
        self._add("trace", key, {}, **frames("order_A", "order_B", "flat"))
        needs = {"master_bias": [key], "trace": [key]}
        self._add("master_flat", key, needs, **frames("flat"), bad_pixel_map=self.files["bad_pixel_map"])
        if calibration.frames["arc"]:
            self._add(
                "wavelength", key, {"master_flat": [key]}, **frames("arc", "etalon"), line_list=self.files["line_list"]
            )

    def _calibration_needs(self, keys: list[str]) -> Needs:
        return {stage: [key for key in keys if key in self.jobs[stage]] for stage in CALIBRATION_STAGES}

    def _plan_batch(self, key: str, batch: Batch, target_of: Mapping[str, Target]) -> None:
        from_drs = self.settings.wavelength.source == "drs"
        frames = [
            {
                "exposure": vars(e),
                "file": self.usable[e.frame].file,
                "drs": self.drs.get(e.start_mjd) if from_drs else None,
            }
            for e in batch.exposures
        ]
        self._add(
            "extract", key, self._calibration_needs([batch.calibration]), calibration=batch.calibration, frames=frames
        )
        if formats := [name for name in self.settings.exports if name not in EXPORT_NAMES]:
            places = {e.frame: target_of[e.frame].astrometry_of(e) for e in batch.exposures}
            stars = {frame: [target_of[frame].name, vars(star)] for frame, star in places.items() if star}
            crowded = [frame for frame in stars if self.frames_in_second[frame[:-4]] > 1]
            self._add("export_spectra", key, {"extract": [key]}, formats=formats, stars=stars, same_second=crowded)

    def _plan_target(self, target: Target, batches: list[str]) -> None:
        key = target.folder
        self._add("rv_inputs", key, {"extract": batches}, target=asdict(target))
        self._add("velocities", key, {"rv_inputs": [key]}, mask=self.files["mask"])
        if formats := [name for name in self.settings.exports if name in EXPORT_NAMES]:
            self._add("export_velocities", key, {"velocities": [key]}, formats=formats)
        exposures = [exposure for frame in target.frames if (exposure := self.usable[frame].exposure)]
        drs = {exposure.frame: self.drs[exposure.start_mjd] for exposure in exposures if exposure.start_mjd in self.drs}
        self._add("compare", key, {"velocities": [key]}, target=asdict(target), drs=drs)
        compared = [key] if drs or self.settings.compare.published else []
        self._add("star_report", key, {"velocities": [key], "compare": compared}, name=target.name)

    def _plan_overviews(self, targets: list[Target], target_of: Mapping[str, Target]) -> None:
        by_night = defaultdict(list)
        for key, batch in self.batches.items():
            by_night[batch.night].append(key)
        for night, keys in by_night.items():
            calibrations = sorted({self.batches[key].calibration for key in keys})
            self._add(
                "night_report",
                night,
                {"extract": keys} | self._calibration_needs(calibrations),
                calibrations=calibrations,
            )
        rows = [_row(entry, target_of.get(entry.frame)) for entry in self.entries]
        self._add("tables", ALL, self._calibration_needs(list(self.sets)) | {"extract": list(self.batches)}, rows=rows)
        needs = {"tables": [ALL], "night_report": list(by_night), "star_report": [target.folder for target in targets]}
        self._add("front_page", ALL, needs)


def _row(entry: Entry, target: Target | None) -> dict[str, Any]:
    row: dict[str, Any] = {"frame": entry.frame, "file": entry.name, "status": entry.status, "reason": entry.reason}
    if exposure := entry.exposure:
        row |= {name: getattr(exposure, name) for name in ("night", "type", "kind", "programme", "flags")}
        row |= {"target": target.name if target else exposure.target, "object": exposure.target}
        if exposure.read_speed:  # which only a header gives
            row |= {"setup": exposure.setup, "exposure_s": exposure.exposure_s}
    return row
