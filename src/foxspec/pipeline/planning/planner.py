"""From the settings to a plan."""

import json
import sys
from dataclasses import asdict, replace
from functools import cache, cached_property

import pandas as pd

from foxspec.archive.frame_list import COLUMNS as LISTED_COLUMNS
from foxspec.archive.frame_list import Listed
from foxspec.archive.pairing import pair
from foxspec.instrument.ids import frame_id
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.declared import Declared
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.planning import listing
from foxspec.pipeline.planning.batches import assign_batches
from foxspec.pipeline.planning.condemned import condemned_frames
from foxspec.pipeline.planning.folder import Catalogue, reader_version
from foxspec.pipeline.planning.frame_table import Row, frame_table, set_aside
from foxspec.pipeline.planning.plan import Plan
from foxspec.pipeline.records import FetchRecord, Problem, Record
from foxspec.products.dataframes import read_dataframe
from foxspec.settings.root import Settings
from foxspec.velocity.targets import identify_targets

Records = dict[tuple[str, str], Record]  # by rule and key


class Planner:
    """It asks the archive once, however often it plans. Unless `for_real`, it fetches nothing and keeps no verdict."""

    def __init__(self, settings: Settings, for_real: bool) -> None:
        self.layout, self.declared, self.for_real = Layout(settings.out), Declared(settings), for_real
        self.reader = reader_version(self.declared.values["instrument"])
        self.instrument = load_instrument(settings.instrument)
        self.settings = settings if settings.raw else _with_resolved_names(settings, self.layout)
        self.records: Records = {}
        self.learnt = listing.Learnt()
        self._unlisted: dict[str, Problem] | None = None

    @cached_property
    def listing(self) -> list[Listed]:
        return listing.current_listing(self.settings)

    def plan(self) -> Plan:
        settings, self.records = self.settings, _read_records(self.layout)
        catalogue = Catalogue(self.layout, self.instrument, self.reader)
        table = frame_table(self._folder_rows(catalogue) if settings.raw else self._archive_rows())
        excluded = [frame_id(name, self.instrument, "exclude") for name in settings.exclude]
        set_aside(table, pd.Series(dict.fromkeys(excluded, "excluded in the config"), dtype=object))
        set_aside(table, condemned_frames(self.layout, self.records, table, self.declared.judges, self.for_real))

        need_lamps = settings.wavelength.source == "thar"
        pairing = pair(self._candidates(table), settings.calibration, self.instrument.site, need_lamps)
        set_aside(table, pairing.reasons)
        science = table[table["frame"].isin(pairing.calibration.index) & (table["status"] == "")]
        batches = assign_batches(science, settings.extraction.batch_size, self._earlier_batches())
        table.loc[science.index, "calibration"] = science["frame"].map(pairing.calibration)
        table.loc[science.index, "batch"] = science["frame"].map(batches)
        table.update(self._stars(science))
        table.update(self._drs_files(science, catalogue))
        catalogue.save()
        if not settings.raw and not settings.frame_list:  # of the listing, only what was wanted or tried
            wanted = table["frame"].isin([*pairing.sets["frame"], *self.learnt.headers])
            table = table[wanted | (table["kind"] == "science") | (table["status"] != "")]
        table = table.drop(columns="exposure").reset_index(drop=True)
        return Plan(settings, table, pairing.sets, self._frame_list(table))

    def _folder_rows(self, catalogue: Catalogue) -> list[Row]:
        assert self.settings.raw
        rows = catalogue.raw_rows(self.settings.raw)
        if not self.settings.frame_list:
            return rows
        pinned = {listed.frame for listed in self.listing}
        absent = sorted(pinned - {row.frame for row in rows})
        return [row for row in rows if row.frame in pinned] + [
            Row(frame, None, "unavailable", "in the frame list, but not in the raw folder") for frame in absent
        ]

    def _archive_rows(self) -> list[Row]:
        settings, listed = self.settings, self.listing
        self.learnt = learnt = listing.recall(self.layout, self.reader)
        before = dict(learnt.headers), dict(learnt.withheld)
        for record in (record for record in self.records.values() if isinstance(record, FetchRecord)):
            learnt.take_in(record)
        if self.for_real and self._unlisted is None:
            listing.ask_again(settings, learnt, listed)
            self._unlisted = listing.fetch_unlisted(settings, learnt, listed)
        if self.for_real and (learnt.headers, learnt.withheld) != before:
            learnt.write(self.layout.memory("archive"))
        failed = self._unlisted or {}
        return [
            Row(each.frame, None, *failed[each.frame])
            if each.frame in failed
            else listing.listed_row(each, learnt, self.instrument, bool(settings.archive.login))
            for each in listed
        ]

    def _candidates(self, table: pd.DataFrame) -> pd.DataFrame:
        """The frames to pair. Until a calibration frame is fetched, it may be of any speed that a star has had."""
        known, is_science = table[table["kind"] != ""], table["kind"] == "science"
        if self.settings.raw:
            return known
        unseen = table[~is_science & (table["status"] == "") & ~table["frame"].isin(self.learnt.headers)]["exposure"]
        speeds = sorted(set(table.loc[is_science, "read_speed"]) - {self.instrument.usual_read_speed})
        guesses = [Row(exposure.frame, replace(exposure, read_speed=speed)) for speed in speeds for exposure in unseen]
        return pd.concat([known, frame_table(guesses)], ignore_index=True) if guesses else known

    def _earlier_batches(self) -> dict[str, str]:
        if not (path := self.layout.plan / "batches.csv").is_file():
            return {}
        return read_dataframe(path, ("frame", "batch")).set_index("frame")["batch"].to_dict()

    def _stars(self, science: pd.DataFrame) -> pd.DataFrame:
        exposures = dict(zip(science["frame"], science["exposure"], strict=True))
        stars, as_json = {}, cache(lambda place: json.dumps(place and asdict(place)))
        for target in identify_targets(exposures.values(), self.settings.targets):
            for frame in target.frames:
                stars[frame] = target.name, target.folder, as_json(target.astrometry_of(exposures[frame]))
        rows = [stars[frame] for frame in science["frame"]]
        return pd.DataFrame(rows, science.index, ["target", "folder", "astrometry"], dtype=object)

    def _drs_files(self, science: pd.DataFrame, catalogue: Catalogue) -> pd.DataFrame:
        """A file in the user's folder, or else the archive's id of ESO's tar."""
        files = catalogue.drs_files(self.settings.drs) if self.settings.drs else {}
        fetching = self.settings.archive.fetch_drs and not self.settings.raw
        tars = {listed.frame: listed.drs_id for listed in self.listing} if fetching else {}
        rows = [
            files.get(start_mjd) or (tars.get(frame, ""), 0, 0)
            for frame, start_mjd in zip(science["frame"], science["start_mjd"], strict=True)
        ]
        return pd.DataFrame(rows, science.index, ["drs_file", "drs_size", "drs_mtime_s"])

    def _frame_list(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.settings.raw:
            known = table[table["kind"] != ""].drop_duplicates("frame").sort_values("frame")
            listed = known[["frame", "type", "programme"]].assign(target=known["object"])
            return listed.reindex(columns=LISTED_COLUMNS, fill_value="")
        wanted = set(table["frame"])
        return pd.DataFrame([vars(each) for each in self.listing if each.frame in wanted], columns=LISTED_COLUMNS)


def _with_resolved_names(settings: Settings, layout: Layout) -> Settings:
    if not any(target.ra is None for target in settings.targets):
        return settings
    from foxspec.archive.simbad import resolve_targets

    beside_list = settings.frame_list.with_name("simbad.csv") if settings.frame_list else None
    memory = beside_list if beside_list and beside_list.is_file() else layout.table("simbad")
    targets, lines = resolve_targets(settings, memory, ask=not settings.frame_list)
    for line in lines:
        print(line, file=sys.stderr)
    return settings.model_copy(update={"targets": targets})


def _read_records(layout: Layout) -> Records:
    found: dict[tuple[str, str], Record | None] = {}
    for folder in layout.record("any").parent.parent.glob("*"):
        kind = FetchRecord if folder.name in listing.FETCH_RULES else Record
        found |= {(folder.name, path.stem): kind.read_if_there(path) for path in folder.glob("*.json")}
    return {job: record for job, record in found.items() if record}
