"""The frames that the archive lists, or that a list pins, with what earlier fetches have learnt of them.

The listing lacks the read-out speed, the lamps and the star's position. The plan takes the usual ones until a
frame has been fetched, and its header from then on.
"""

from datetime import UTC, datetime

from foxspec.archive.frame_list import Listed, read_frame_list
from foxspec.instrument.model import Instrument, load_instrument
from foxspec.parallel import in_threads
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.planning.frame_table import Row
from foxspec.pipeline.records import FetchRecord, Frame, Header, Problem, Stored
from foxspec.settings.root import Settings

FETCH_RULES = ("fetch_calibration", "fetch_science", "fetch_drs")
WITHHELD = ("proprietary", "unavailable")  # the archive said no, where `not_fetched` is a failure


class Learnt(Stored):
    reader: str = ""
    headers: dict[str, Header] = {}
    withheld: dict[str, Problem] = {}  # by the archive's id of a frame or a tar

    def take_in(self, record: FetchRecord) -> None:
        self.headers |= record.headers
        self.withheld |= {dataset: found for dataset, found in record.problems.items() if found.status in WITHHELD}


def current_listing(settings: Settings) -> list[Listed]:
    instrument = load_instrument(settings.instrument)
    if settings.frame_list:
        return read_frame_list(settings.frame_list, instrument)
    from foxspec.archive.listing import list_frames  # a pinned run needs no astroquery

    return list_frames(settings, instrument)


def recall(layout: Layout, reader: str) -> Learnt:
    """A record is replaced when the plan changes, so what it taught is also kept apart."""
    learnt = Learnt.read_if_there(layout.memory("archive"))
    return learnt if learnt and learnt.reader == reader else Learnt(reader=reader)


def ask_again(settings: Settings, learnt: Learnt, listing: list[Listed]) -> None:
    """Forget the refusals that no longer stand. Fetching again just to see would redo the night at every run."""
    listed = {dataset for each in listing for dataset in (each.frame, each.drs_id)}
    if withheld := [dataset for dataset in learnt.withheld if dataset in listed]:
        from foxspec.archive.client import Archive

        archive = Archive(settings.archive)
        archive.log_in()
        answers = in_threads(archive.refuses, withheld, settings.archive.parallel_downloads)
        withheld = [dataset for dataset, stands in zip(withheld, answers, strict=True) if stands]
    learnt.withheld = {dataset: learnt.withheld[dataset] for dataset in withheld}


def fetch_unlisted(settings: Settings, learnt: Learnt, listing: list[Listed]) -> dict[str, Problem]:
    """A list of bare ids cannot be paired until its headers are known, so those frames are fetched first."""
    if not (bare := [Frame(e.frame, "any") for e in listing if not e.type and e.frame not in learnt.headers]):
        return {}
    from foxspec.pipeline.stages.fetch import fetch_frames

    record = fetch_frames(bare, settings.archive, load_instrument(settings.instrument))
    learnt.take_in(record)
    return record.problems


def listed_row(listed: Listed, learnt: Learnt, instrument: Instrument, logged_in: bool) -> Row:
    file, found = learnt.headers.get(listed.frame) or ("", listed.exposure(instrument))
    if isinstance(found, str):
        return Row(listed.frame, listed.exposure(instrument), "skipped", found)
    if listed.type.upper().startswith("STAR") and found.kind != "science" and not file:
        reason = f"frames of mode {listed.mode} and technique {listed.technique} are not supported"
        return Row(listed.frame, found, "skipped", reason)
    if found.kind != "science":
        return Row(listed.frame, found, *learnt.withheld.get(listed.frame, ("", "")))
    if not logged_in and listed.release_date[:19] > datetime.now(UTC).isoformat()[:19]:
        return Row(listed.frame, found, "proprietary", f"proprietary until {listed.release_date[:10]}")
    return Row(listed.frame, found)
