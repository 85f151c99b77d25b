"""`foxspec plan`: what a run would fetch, before anything is."""

from collections import Counter

from foxspec.archive.cache import Cache
from foxspec.instrument.model import load_instrument
from foxspec.pipeline.jobs import read_json
from foxspec.pipeline.layout import Layout
from foxspec.pipeline.listing import current_listing, selection
from foxspec.settings.root import Settings

_USUAL_KILOBYTES, _DRS_KILOBYTES = 21_000, 6_400


def preview(settings: Settings) -> list[str]:
    layout, cache, instrument = (Layout(settings.out), Cache(settings.archive), load_instrument(settings.instrument))
    condemned = dict.fromkeys(read_json(layout.state("condemned"), {}).get("frames", {}), "")
    chosen = selection(settings, layout, current_listing(settings), condemned)
    nights: dict[str, Counter[str]] = {}
    names, missing = Counter[str](), Counter[tuple[str, str]]()
    for listed in chosen.frames:
        exposure = listed.exposure(instrument)
        counts = nights.setdefault(exposure.night, Counter())
        names[listed.target] += exposure.kind == "science"
        if listed.frame in chosen.held_back:
            missing[exposure.night, chosen.held_back[listed.frame][1]] += 1
            continue
        counts["science" if exposure.kind == "science" else "calibration"] += 1
        if not cache.raw(listed.frame):
            counts["new"] += 1
            counts["kilobytes"] += int(listed.kilobytes) if listed.kilobytes.isdigit() else _USUAL_KILOBYTES
        if settings.archive.fetch_drs and exposure.kind == "science":
            counts["kilobytes"] += _DRS_KILOBYTES * bool(listed.drs_id and not cache.drs(listed.frame))
            missing[exposure.night, "no DRS product"] += not listed.drs_id

    def line(label: str, counts: Counter[str]) -> str:
        numbers = f"{counts['science']:>8}{counts['calibration']:>13}{counts['new']:>10}"
        return f"{label:<12}{numbers}{counts['kilobytes'] / 1e6:>8.2f}"

    lines = [f"{'night':<12}{'science':>8}{'calibration':>13}{'to fetch':>10}{'GB':>8}"]
    lines += [line(night, counts) for night, counts in nights.items()]
    lines.append(line(f"{len(nights)} nights", sum(nights.values(), Counter())))
    lines.append(
        "Names matched: " + (", ".join(f"{name!r} ({count})" for name, count in (+names).most_common()) or "none")
    )
    lines += [f"Missing on {night}, for {count} frames: {reason}" for (night, reason), count in (+missing).items()]
    return lines + [f"Missing on {night}: a ThAr frame, so no wavelengths" for night in sorted(chosen.without_arc)]
