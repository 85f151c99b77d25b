"""Calibration frames whose pixels proved unusable. Headers cannot show this, so later plans must be told."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from foxspec.pipeline.layout import Layout
from foxspec.pipeline.records import Frame, Record, Stored


class _Verdict(NamedTuple):
    frame: Frame
    reason: str
    judges: str


class _Verdicts(Stored):
    by_frame: dict[str, _Verdict] = {}


def condemned_frames(
    layout: Layout, records: Mapping[tuple[str, str], Record], table: pd.DataFrame, judges: str, remember: bool
) -> pd.Series:
    """Reasons by frame. A verdict falls when the file changes, or anything that judged it."""
    before = (_Verdicts.read_if_there(layout.memory("condemned")) or _Verdicts()).by_frame
    verdicts = dict(before)
    for (stage, _), record in records.items():
        # A set can do without one of its flats, but a lamp's frame may have been the only one of that lamp.
        if stage == "wavelength" or (record.failed and stage in ("trace", "master_flat")):
            refused = (frame for frame in record.given.frames if frame.id in record.refused)
            verdicts |= {f.id: _Verdict(f, record.refused[f.id], record.given.judges) for f in refused}
    present = table[table["frame"].isin(verdicts) & (table["status"] == "")]
    files = set(zip(present["frame"], present["size"], present["mtime_s"], strict=True))
    standing = {
        frame: verdict
        for frame, verdict in verdicts.items()
        if verdict.judges == judges and (frame, verdict.frame.size, verdict.frame.mtime_s) in files
    }
    if remember and standing != before:
        _Verdicts(by_frame=standing).write(layout.memory("condemned"))
    return pd.Series({frame: verdict.reason for frame, verdict in standing.items()}, dtype=object)
