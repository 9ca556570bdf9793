"""Units, by the names that options take and as headers spell them."""

import math
import re
import unicodedata

# Time goes to nanoseconds, the rest to rad/s, m/s^2, tesla and m/s. Each has an option.
FACTORS: dict[str, dict[str, float]] = {
    "time": {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1},
    "gyro": {"rad/s": 1.0, "deg/s": math.pi / 180, "mrad/s": 1e-3, "mdeg/s": math.pi / 180e3},
    "accel": {"m/s2": 1.0, "g": 9.80665, "mg": 9.80665e-3, "ft/s2": 0.3048},
    "mag": {"T": 1.0, "mT": 1e-3, "uT": 1e-6, "nT": 1e-9, "G": 1e-4, "mG": 1e-7},
    "velocity": {
        "m/s": 1.0,
        "km/h": 1 / 3.6,
        "mph": 0.44704,
        "knots": 1852 / 3600,
        "mm/s": 1e-3,
        "cm/s": 1e-2,
    },
}
# Only a header states these. They go to degrees and metres.
UNITS = FACTORS | {
    "angle": {"deg": 1.0, "rad": 180 / math.pi},
    "length": {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048},
}
# The degree, micro and square signs of other code pages, as they look when read as Windows-1252.
_MISREAD = {
    encoded.decode("cp1252", "replace"): sign
    for page in ("utf-8", "gbk", "cp932", "cp949", "cp850", "mac-roman")
    for sign in "\u00b0\u00b5\u03bc\u00b2"
    if (encoded := sign.encode(page, "ignore"))
}
_SPELLINGS = (
    (r"[\s^*\u00b7._]", ""),
    ("\u2212", "-"),
    ("\u03bc|micro", "u"),
    ("milli", "m"),
    ("nano", "n"),
    ("kilo", "k"),
    ("centi", "c"),
    ("hours?|hr$", "h"),
    ("feet", "ft"),
    ("per", "/"),
    ("seconds?|secs?", "s"),
    ("radians?", "rad"),
    ("degrees?|\u00b0", "deg"),
    ("metres?|meters?", "m"),
    ("teslas?", "t"),
    ("gauss|ga$|gs$", "g"),
    ("dps|degs$|^o/s", "deg/s"),
    ("^rads$|^radps$", "rad/s"),
    (r"/?s-(\d)", r"/s\1"),
    ("/s1$", "/s"),
    ("^(m/s/s|ms2|mss|mps2|m/ss)$", "m/s2"),
    ("^(km?ph|kmh|kmh-1)$", "km/h"),
    ("^mi(les)?/h$", "mph"),
    ("^(kn|kts?|knot)$", "knots"),
    ("^([mc]?m)ps$|^([mc]m)s$", r"\1\2/s"),
)


def unit_named(quantity: str, text: str) -> str | None:
    """The key in UNITS[quantity] that `text` spells, if any."""
    for misread, sign in _MISREAD.items():
        text = text.replace(misread, sign)
    text = unicodedata.normalize("NFKC", text).lower()
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    if quantity == "velocity" and text == "ms":
        return "m/s"
    return next((unit for unit in UNITS[quantity] if unit.lower() == text), None)
