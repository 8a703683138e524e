"""Names as people write them."""

import unicodedata

_LONGEST_NAME = 200


def tidy(name: str) -> str:
    """On one line, and with nothing that a terminal would act on."""
    shown = (" " if unicodedata.category(it) in ("Cc", "Cs") else it for it in name[:1000])
    return " ".join(unicodedata.normalize("NFC", "".join(shown)).split())[:_LONGEST_NAME].rstrip()
