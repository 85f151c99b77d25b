"""Star names, which observers type as they please."""

import re


def name_key(name: str) -> str:
    """The same for HD 10700, hd_010700 and HD-10700, and for Gl 699 and GJ699; not for BD+12 and BD-12."""
    words = re.findall(r"[^\W\d_]+|\d+|\+", name.casefold())
    if words[:1] in (["gl"], ["gliese"]):
        words[0] = "gj"
    if len(words) > 1 and words[0].isalpha() and words[1].isdigit():
        words[1] = words[1].lstrip("0")
    return "".join(words) or name.strip()
