"""The instrument's page: each gauge across the nights."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from foxspec.instrument.model import Instrument
from foxspec.report.health import GAUGES, KAPPA, Reading, outliers
from foxspec.report.pages import write_page
from foxspec.report.series import changes


@dataclass(frozen=True)
class SetReadings:
    calibration: str  # its night, and then its setup
    night: str  # one that used it, and whose page shows it
    readings: Sequence[Reading]


@dataclass(frozen=True)
class Outlier:
    source: SetReadings
    reading: Reading


def write_instrument_page(page: Path, sets: Sequence[SetReadings], instrument: Instrument) -> list[Outlier]:
    """A set that several nights used counts once, with its own night's figures if it has one."""
    preferred = sorted(sets, key=lambda each: (each.calibration.startswith(each.night), len(each.readings)))
    series: dict[tuple[str, str, str], list[tuple[SetReadings, Reading]]] = defaultdict(list)
    for key, source in sorted({each.calibration: each for each in preferred}.items()):
        for reading in source.readings:
            series[reading.gauge, reading.part, key[11:]].append((source, reading))
    points: dict[str, list[dict[str, Any]]] = {gauge: [] for gauge in GAUGES}
    marked = []
    for (gauge, part, setup), members in series.items():
        values = [reading.value for _, reading in members]
        odd = outliers(values, GAUGES[gauge])
        marked += [Outlier(*member) for member, is_odd in zip(members, odd, strict=True) if is_odd]
        days, nights = zip(*((source.calibration[:10], source.night) for source, _ in members), strict=True)
        points[gauge].append({"part": part, "setup": setup, "day": days, "night": nights, "value": values, "odd": odd})
    dates = sorted(source.calibration[:10] for source in sets)
    within = [{"date": day, "what": what} for day, what in changes(instrument) if dates and dates[0] < day <= dates[-1]]
    data = {"gauges": {name: g._asdict() | {"series": points[name]} for name, g in GAUGES.items()}, "changes": within}
    marked.sort(key=lambda outlier: outlier.source.calibration, reverse=True)
    write_page(page, "instrument.html", name=instrument.name, gauges=GAUGES, data=data, outliers=marked, kappa=KAPPA)
    return marked
