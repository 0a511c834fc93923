"""Where each series is shown, and under which file name."""

import hashlib
import re
import unicodedata

MOST_INLINE = 12


def file_stem(label: str) -> str:
    """Safe on every disk, and independent of the other series. The digest keeps labels apart that look alike."""
    if not label:
        return "all"
    words = re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", label).encode("ascii", "ignore").decode().lower())
    digest = hashlib.sha256(label.encode(errors="replace")).hexdigest()[:10]
    return f"{'-'.join(words)[:50].rstrip('-') or 'series'}-{digest}"


def own_page(label: str) -> str:
    return f"series/{file_stem(label)}.html"


def series_path(label: str, series_count: int) -> str:
    """Relative to the study's folder."""
    return own_page(label) if series_count > MOST_INLINE else f"report.html#{file_stem(label)}"
