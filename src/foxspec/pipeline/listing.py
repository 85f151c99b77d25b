"""A run's list of frames, from the archive or pinned, and the job that fetches them."""

from collections.abc import Mapping
from typing import Any

from foxspec.archive.frame_list import Listed, read_frame_list
from foxspec.archive.selection import Selection, select
from foxspec.instrument.ids import frame_id
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import read_json, stage_content, write_job, write_json
from foxspec.pipeline.layout import Layout
from foxspec.settings.root import Settings


def current_listing(settings: Settings) -> list[Listed]:
    instrument = load_instrument(settings.instrument)
    if settings.frame_list:
        return read_frame_list(settings.frame_list, instrument)
    from foxspec.archive.listing import list_frames  # a pinned run needs no astroquery

    return list_frames(settings, instrument)


def selection(settings: Settings, layout: Layout, listing: list[Listed], condemned: Mapping[str, str]) -> Selection:
    instrument, learnt = load_instrument(settings.instrument), read_json(layout.state("learnt"), {})
    excluded = {frame_id(name, instrument, "exclude") for name in settings.exclude}
    unusable = {*condemned, *learnt.get("refused", ()), *excluded}
    chosen = select(
        listing, settings, instrument, bool(settings.archive.login), learnt.get("read_speeds", {}), unusable
    )
    held_back = chosen.held_back | dict.fromkeys(excluded, ("skipped", "excluded in the config"))
    if not settings.frame_list:
        return Selection(chosen.frames, held_back, chosen.without_arc)
    if all(listed.type for listed in listing):
        return Selection(listing, held_back, chosen.without_arc)
    return Selection(listing, {frame: held_back[frame] for frame in excluded}, set())  # bare ids cannot be paired yet


def listed_content(settings: Settings, layout: Layout, condemned: Mapping[str, str], again: bool) -> dict[str, Any]:
    """What the inventory needs to know of the list."""
    if again:
        listing = [Listed(**listed) for listed in read_json(layout.state("listing"))["frames"]]
    else:
        listing = current_listing(settings)
        write_json(layout.state("listing"), {"frames": [vars(listed) for listed in listing]})
    if settings.raw:
        return {"pinned": [listed.frame for listed in listing]}
    chosen = selection(settings, layout, listing, condemned)
    wanted = {
        listed.frame: listed.drs_id if settings.archive.fetch_drs else ""
        for listed in chosen.frames
        if listed.frame not in chosen.held_back
    }
    write_job(layout.job("fetch"), stage_content("fetch", settings) | {"frames": wanted})
    return {"listed": [vars(listed) for listed in chosen.frames], "held_back": chosen.held_back}
