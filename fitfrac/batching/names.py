"""A safe, distinct folder name for any region name."""

import hashlib
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable

_MOST_BYTES = 60
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def folder_names(regions: Iterable[str]) -> dict[str, str]:
    """Return each region's folder: its letters and digits, joined by hyphens.

    Where that is empty, reserved or shared, a digest of the name follows an underscore. Every region that shares a
    name gets one, so their order does not matter.
    """
    stems = {region: _stem(region) for region in regions}
    uses = Counter(map(_as_compared, stems.values()))

    def usable(stem: str) -> bool:
        return bool(stem) and uses[_as_compared(stem)] == 1 and not _RESERVED_ON_WINDOWS.fullmatch(_as_compared(stem))

    return {region: stem if usable(stem) else f"{stem or 'region'}_{_digest(region)}" for region, stem in stems.items()}


def _stem(region: str) -> str:
    encoding = sys.getfilesystemencoding()
    text = unicodedata.normalize("NFKC", region).encode(encoding, "replace").decode(encoding)
    # Letters, numbers and the marks that scripts such as Thai write their vowels with.
    words = "".join(one if unicodedata.category(one)[0] in "LNM" else " " for one in text).split()
    return "-".join(words).encode()[:_MOST_BYTES].decode(errors="ignore").rstrip("-")


def _as_compared(stem: str) -> str:
    """Windows compares names in upper case, and macOS without regard to case or to how accents are encoded."""
    return unicodedata.normalize("NFKD", stem.upper().casefold())


def _digest(region: str) -> str:
    return hashlib.sha256(region.encode(errors="surrogatepass")).hexdigest()[:12]
