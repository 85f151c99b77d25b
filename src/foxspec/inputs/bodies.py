"""Names of things in the solar system, as observers type them."""

import re
import unicodedata

_SUN_AND_MOON = "sun soleil sol sole sonne solar helios moon lune luna lua mond moonlight sunlight"
_SKY = "sky ciel cielo twilight daylight daysky bluesky earthshine"
_PLANETS = "mercury mercure mercurio venus mars marte jupiter giove saturn saturne saturno uranus urano neptune neptuno"
_MOONS = "io europa europe ganymede ganymed ganymedes ganimede ganimedes callisto calisto titan rhea iapetus triton"
_DWARFS = "pluto pluton dione tethys enceladus titania oberon"
# By number. The brightest, which serve as mirrors for sunlight; any other is known by its form, such as (433) Eros.
_ASTEROIDS = (
    "ceres pallas juno vesta astraea hebe iris flora metis hygiea parthenope victoria egeria irene eunomia psyche "
    "thetis melpomene fortuna massalia lutetia kalliope thalia themis phocaea proserpina euterpe bellona amphitrite "
    "urania junon laetitia harmonia daphne nysa nemausa nausikaa kleopatra bamberga dembowska eleonora eros davida "
    "herculina interamnia"
)
_BODIES = frozenset(" ".join([_SUN_AND_MOON, _SKY, _PLANETS, _MOONS, _DWARFS, _ASTEROIDS]).split())
_KINDS = frozenset(("asteroid", "asteroide", "comet", "comete", "cometa"))
# What may stand beside a body's name. With any other word, as in `Sun-like 12` or `IO Vir`, it is a star's.
_QUALIFIERS = (
    "the la le el full new half blue day evening morning spectrum spectra spec light flat test ref reference obs "
    "north south east west n s e w centre center limb disk disc pole equator dark bright eclipse transit crater tycho "
    "copernicus offset pos position point ephem eph harps eggs ob night a b c d i ii iii iv j ut h"
)
_ALLOWED = _BODIES | frozenset(_QUALIFIERS.split())
_DESIGNATIONS = re.compile(
    r"\(\d+\)\s*[A-Za-z0-9].*"  # (433) Eros
    r"|\d*[PCDI]/\s?\w.*|\d+P"  # 67P/Churyumov-Gerasimenko, C/2020 F3
    r"|(19|20)\d\d[ _][A-HJ-Y][A-HJ-Z]\d{0,3}"  # 2005 YU55
)


def is_body(name: str) -> bool:
    """True for Moon, lune_2, 4 Vesta, Jupiter-Europa and C/2020 F3; not for IO Vir, Sunflower or Moon-like 5."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().strip()
    if _DESIGNATIONS.fullmatch(plain):
        return True
    words = set(re.findall(r"[a-z]+", plain.lower()))
    words = words if words & _BODIES else set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower()))
    return bool(words & _KINDS) or (bool(words & _BODIES) and words <= _ALLOWED)
