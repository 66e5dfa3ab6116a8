"""The binary records of xlsb files, scanned for what calamine hides or cannot hold."""

import struct
from collections.abc import Iterator

from decimaint.records.workbook_sheets import ERROR_TEXTS, PACKED_WIDTH, BrokenCell, Place, Scan, address_of, is_compact

_ROW = 0
_FILLED_CELLS = range(2, 12)
_ERROR_CELLS = (3, 11)
_BEGIN_CELLS = 145
_END_CELLS = 146
_SHEET = 156


def _records(part: bytes) -> Iterator[tuple[int, int, int, int]]:
    """The kind of each record, and where it starts, where its body starts and where it ends."""
    position = 0
    while position < len(part):
        start = position
        kind, position = _variable_integer(part, position)
        size, position = _variable_integer(part, position)
        yield kind, start, position, position + size
        position += size


def _variable_integer(part: bytes, position: int) -> tuple[int, int]:
    value = 0
    for shift in (0, 7, 14, 21):
        value |= (part[position] & 0x7F) << shift
        position += 1
        if part[position - 1] < 0x80:
            break
    return value, position


def _text(part: bytes, position: int) -> tuple[str, int]:
    end = position + 4 + 2 * struct.unpack_from("<i", part, position)[0]
    return part[position + 4 : end].decode("utf-16-le"), max(end, position + 4)


def sheet_relations(index: bytes) -> dict[str, str]:
    relations = {}
    for kind, _, body, _ in _records(index):
        if kind == _SHEET:
            relation, position = _text(index, body + 8)
            relations[_text(index, position)[0]] = relation
    return relations


def scan_binary(part: bytes) -> Scan:
    broken = {}
    cells: dict[Place, tuple[int, int, int]] = {}
    number = 1
    head = 0
    tail = len(part)
    for kind, start, body, end in _records(part):
        if kind == _ROW:
            number = struct.unpack_from("<I", part, body)[0] + 1
        elif kind in _FILLED_CELLS:
            place = (number, struct.unpack_from("<I", part, body)[0])
            cells[place] = (start, body, end)
            if kind in _ERROR_CELLS:
                broken[place] = BrokenCell(ERROR_TEXTS.get(part[body + 8], "#N/A"), address_of(*place))
        elif kind == _BEGIN_CELLS:
            head = end
        elif kind == _END_CELLS:
            tail = start
    if not cells or is_compact(max(cells)[0] * (max(column for _, column in cells) + 1), len(cells)):
        return Scan(broken)
    packed = [part[:head]]
    for index, (start, body, end) in enumerate(cells.values()):
        row, column = divmod(index, PACKED_WIDTH)
        if not column:
            packed.append(struct.pack("<BBI13x", _ROW, 17, row))
        packed.append(part[start:body] + struct.pack("<I", column) + part[body + 4 : end])
    return Scan(broken, list(cells), b"".join(packed) + part[tail:])
