"""Tables inside other things: compressed files, Parquet and web pages."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from html.parser import HTMLParser
from typing import IO

import pandas as pd

from decimaint.core.errors import InputError
from decimaint.records.frames import as_frame
from decimaint.records.text import MOST_BYTES
from decimaint.records.workbooks import is_workbook

_COMPRESSED = re.compile(rb"\x1f\x8b|\xfd7zXZ\0|BZh[1-9](?:1AY&SY|\x17rE8P\x90)|PK\x03\x04|PK\x05\x06")
_CHUNK = 2**20
_MOST_SPAN = 1000  # as in browsers


def unpacked(content: bytes, name: str) -> bytes:
    """The content of a gz, xz, bz2 or zip file. Anything else is returned as it is."""
    if not _COMPRESSED.match(content) or is_workbook(content):
        return content
    result = io.BytesIO()
    try:
        with _opened(content, name) as stream:
            while chunk := stream.read(_CHUNK):
                result.write(chunk)
                _check_size(result.tell(), name)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{name} cannot be unpacked ({error}). Get it again, or give the unpacked file.") from None
    return result.getvalue()


def _check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{name} is larger than 1 GiB unpacked. Merge equal rows with a count column, or split it.")


def _opened(content: bytes, name: str) -> io.BufferedIOBase | IO[bytes]:
    source = io.BytesIO(content)
    if content.startswith(b"\x1f"):
        return gzip.GzipFile(fileobj=source)
    if content.startswith(b"BZ"):
        return bz2.BZ2File(source)
    if not content.startswith(b"PK"):
        return lzma.LZMAFile(source)
    archive = zipfile.ZipFile(source)
    files = [each for each in archive.infolist() if not re.search(r"/$|(?:^|/)(?:__MACOSX/|\.[^./])", each.filename)]
    if not files:
        raise InputError(f"{name} holds no file. Give an archive of one table, or the table itself.")
    if len(files) > 1:
        listed = ", ".join(each.filename for each in files[:10]) + (", …" if len(files) > 10 else "")
        raise InputError(f"{name} holds {len(files):,} files: {listed}. Unpack it, and give one of them.")
    if files[0].flag_bits & 1:
        raise InputError(f"{name} is encrypted. Unpack it with its password, and give the unpacked file.")
    _check_size(files[0].file_size, name)
    return archive.open(files[0])


def parquet_frame(content: bytes, name: str) -> pd.DataFrame | None:
    """None if the content is not Parquet."""
    # A text file may start with the same letters, but no control character follows them.
    marked = content[:4] in (b"PAR1", b"PARE")
    if not marked or not (content.endswith(content[:4]) or re.match(rb"PAR1[\x00-\x08\x15]", content)):
        return None
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(content))
        groups = (file.metadata.row_group(index) for index in range(file.num_row_groups))
        # A run of equal values takes almost no room in the file, but eight bytes a cell in memory.
        _check_size(sum(max(group.total_byte_size, 8 * group.num_rows * group.num_columns) for group in groups), name)
        return as_frame(file.read().to_pandas())
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{name} cannot be read as Parquet ({error!s:.120}). Export it again, or as CSV.") from None


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._text: list[str] | None = None
        self._width = 1
        self._height = 1
        self._in_row = False
        self._in_code = False
        self._covered: dict[int, int] = {}  # for each column, the last row that a cell above reaches

    def end_cell(self) -> None:
        if self._text is None:
            return
        row = self.rows[-1]
        while self._covered.get(len(row), 0) >= len(self.rows):
            row.append("")
        for column in range(len(row), len(row) + self._width):
            self._covered[column] = len(self.rows) + self._height - 1
        row += [re.sub(r"[ \t\r\n]+", " ", "".join(self._text)).strip()] + [""] * (self._width - 1)
        self._text = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.handle_endtag(tag)  # end tags are optional
        self._in_code = tag in ("script", "style")
        if tag == "tr" or (tag in ("td", "th") and not self._in_row):
            self.rows.append([])
            self._in_row = True
        if tag in ("td", "th"):
            self._text = []
            self._width = _span(dict(attrs).get("colspan"))
            self._height = _span(dict(attrs).get("rowspan"))

    def handle_endtag(self, tag: str) -> None:
        self._in_code = False
        if tag in ("td", "th", "tr", "table"):
            self.end_cell()
        if tag in ("tr", "table"):
            self._in_row = False
        if tag == "table":
            self._covered.clear()
        if tag in ("br", "p", "div"):
            self.handle_data(" ")

    def handle_data(self, data: str) -> None:
        if self._text is not None and not self._in_code:
            self._text.append(data)


def _span(given: str | None) -> int:
    digits = re.match(r"\s*(\d{1,9})", given or "")
    return min(max(int(digits[1]), 1), _MOST_SPAN) if digits else 1


def html_rows(text: str, name: str) -> list[tuple[int, list[str]]] | None:
    """The rows of all tables, numbered from 1. None if the text is not HTML."""
    start = text[:10_000].lstrip("\ufeff \t\r\n").lower()
    remedy = "Open it in a spreadsheet program, and save it as xlsx or CSV."
    if re.match(r"(?:mime-version|from|content-type):", start) and "multipart/related" in start:
        raise InputError(f"{name} is a single-file web page (MHTML). {remedy}")
    if not start.startswith("<"):
        return None
    if re.search(r"<(?:\w+:)?workbook\b", start) and "urn:schemas-microsoft-com:office:spreadsheet" in start:
        raise InputError(f"{name} is an Excel 2003 XML spreadsheet. {remedy}")
    if not re.search(r"<(?:!doctype html|html|head|body|meta|style|table)[\s>]", start):
        return None
    tables = _Tables()
    try:
        tables.feed(text)
        tables.close()
    except AssertionError:  # how the parser reports a malformed declaration
        raise InputError(f"{name} is a damaged web page (HTML). {remedy}") from None
    tables.end_cell()
    if not any(tables.rows):
        raise InputError(f"{name} is a web page (HTML) without a table. Export the records again, as xlsx or CSV.")
    return list(enumerate(tables.rows, 1))
