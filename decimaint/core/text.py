"""Users' text, made safe to show."""

import unicodedata


def escape_controls(text: str) -> str:
    """With control and direction characters spelt out, so that a name cannot drive the terminal."""
    return "".join(
        ascii(letter)[1:-1]
        if letter != "\n"
        and (unicodedata.category(letter) in ("Cc", "Cs") or letter in "\u202a\u202b\u202d\u202e\u2066\u2067")
        else letter
        for letter in text
    )
