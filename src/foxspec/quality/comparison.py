"""FOX beside ESO's pipeline (the DRS), in S/N and in velocity, as in the paper's section 5."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from foxspec.constants import Array
from foxspec.products.spectrum import Spectrum, central
from foxspec.products.velocities import is_sound
from foxspec.quality.ratio import ratio_snr

Row = dict[str, Any]


def best_pair(rows: Sequence[Row]) -> tuple[str, str] | None:
    """Of the pairs of frames from one night and setup, that whose fainter one is brightest; in order of time."""
    nights = defaultdict(list)
    for row in rows:
        # A star with too few lines for a template is a mismatch too, so such frames only rank last.
        if "far_from_target" not in row["flags"]:
            nights[row["night"], row["setup"]].append(("mismatch" not in row["flags"], row["snr"], row["frame"]))
    pairs = [sorted(frames)[-2:] for frames in nights.values() if len(frames) > 1]
    if not pairs:
        return None
    first, second = sorted(frame for *_, frame in max(pairs))
    return first, second


def compare_snr(fox: Sequence[Spectrum], drs: Sequence[Spectrum] = ()) -> dict[str, Array]:
    """Columns of a table with a row an order, from two exposures as FOX and, if given, as the DRS extracted them."""
    columns = {"order": fox[0].orders["ORDER"]}
    for name, pair in (("fox", fox), ("drs", drs)):
        for number, spectrum in enumerate(pair, 1):
            columns[f"snr_{name}_{number}"] = spectrum.orders["SNR"] if name == "fox" else _photon_snr(spectrum)
            columns[f"snr_scatter_{name}_{number}"] = spectrum.orders["SNR_SCATTER"]
        if pair:
            ratio = ratio_snr(*pair)
            columns |= {f"ratio_snr_central_{name}": ratio.central, f"ratio_snr_gaussian_{name}": ratio.gaussian}
            columns |= {f"ratio_centre_{name}": ratio.centre, f"ratio_width_{name}": ratio.width}
    return columns | {"chi_red_fox_1": fox[0].orders["CHI_RED"]}


def compare_velocities(fox: Sequence[Row], drs: Sequence[Row]) -> tuple[list[Row], dict[str, float]]:
    """The frames that have a velocity in both tables, each less its setup's mean; and their rms figures."""
    theirs = {row["frame"]: row for row in drs if is_sound(row)}
    by_setup = defaultdict(list)
    for row in fox:
        if is_sound(row) and row["frame"] in theirs:
            by_setup[row["setup"]].append((row, theirs[row["frame"]]))
    rows = []
    for pairs in by_setup.values():
        fox_mean, drs_mean = np.mean([[ours["rv"], other["rv"]] for ours, other in pairs], axis=0)
        for ours, other in pairs:
            row = {
                "frame": ours["frame"],
                "bjd": ours["bjd"],
                "rv_fox": ours["rv"] - fox_mean,
                "rv_fox_err": ours["rv_err"],
            }
            row |= {"rv_drs": other["rv"] - drs_mean, "rv_drs_err": other["rv_err"]}
            rows.append(row | {"rv_difference": row["rv_fox"] - row["rv_drs"]})
    names = ("fox", "drs", "difference") if rows else ()
    return rows, {f"rv_rms_{name}": float(np.std([row[f"rv_{name}"] for row in rows])) for name in names}


def summary_rows(figures: Mapping[str, float], published: Mapping[str, float]) -> list[Row]:
    """A published figure that could not be measured keeps its row, with no value of ours."""
    return [
        {"figure": name, "foxspec": figures.get(name), "published": published.get(name)}
        for name in {**published, **figures}
    ]


def _photon_snr(spectrum: Spectrum) -> Array:
    """The paper takes the DRS's errors as pure photon noise."""
    return np.sqrt(np.maximum(spectrum.spec[:, central(spectrum.spec.shape[1])].mean(axis=1), 0))
