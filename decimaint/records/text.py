"""Bytes and text from files, however they were saved."""

import codecs
import os
from pathlib import Path

from decimaint.core.errors import InputError

MOST_BYTES = 2**30
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        too_large = Path(path).stat().st_size > MOST_BYTES
        content = b"" if too_large else Path(path).read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {str(path)!r}: {getattr(error, 'strerror', error)}. Check the path.") from None
    if too_large:
        raise InputError(f"{Path(path).name} is larger than 1 GiB. Merge equal rows with a count column, or split it.")
    return content


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    marked = next((marked for mark, marked in _MARKS if content.startswith(mark)), None)
    start = content[:400]
    if not marked and start.count(0) > len(start) // 4:
        marked = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    declared = encoding or marked
    for candidate in [declared] if declared else ["utf-8", "cp1252"]:
        try:
            text = content.decode(candidate)
        except (LookupError, TypeError):
            raise InputError(f"Unknown encoding {encoding!r}. Give one such as 'utf-8' or 'cp1252'.") from None
        except UnicodeError:
            continue
        # Western text has its accented letters among plain ones; a run of them means another code page.
        if "\0" not in text and (declared or candidate == "utf-8" or b"\1" * 4 not in content.translate(_HIGH)):
            return text.lstrip("\ufeff").rstrip("\x1a"), candidate
    if not declared and b"\0" not in content:
        from charset_normalizer import from_bytes

        if guess := from_bytes(content).best():
            return str(guess), guess.encoding
    raise InputError(f"{name} is not {declared or 'readable'} text. Save it as UTF-8, or set the encoding option.")


_HIGH = bytes(128) + b"\1" * 128


def read_text(path: str | os.PathLike[str]) -> tuple[str, list[str]]:
    """Read a text file of unknown encoding.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    tuple of str and list
        The text, and a warning if its code page had to be guessed.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "note.txt")
    ...     _ = path.write_text("pump", encoding="utf-8")
    ...     read_text(path)
    ('pump', [])
    """
    name = Path(path).name
    text, encoding = decode(read_bytes(path), name)
    guessed = f"{name} is not Unicode, and was read as {encoding}. If its names look wrong, save it as UTF-8."
    return text, [] if encoding.startswith("utf") else [guessed]
