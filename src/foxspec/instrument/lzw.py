"""A compiled decoder of the Unix `compress` format (.Z), in which the archive serves raw frames.

Each string of LZW's table is an earlier string and the byte after it, so it is already in the output. The table
holds only where, and a code costs one copy of eight bytes, in place of a walk back through a chain of prefixes.
"""

from typing import Any

import numpy as np

from foxspec.compiled import kernel
from foxspec.constants import Array

HEADER_BYTES = 3
LITERALS = 256  # the output starts with every byte once, so that a single byte is copied like any string
CLEAR = 256  # the code that empties the table
WORD = 8  # bytes moved at once; both buffers have this many to spare
DAMAGED, FULL = -1, -2


def padded(size: int) -> Array:
    """A buffer for `size` packed bytes."""
    packed = np.empty(size + WORD, np.uint8)
    packed[size:] = 0
    return packed


def decode(packed: Array, room: int) -> memoryview | None:
    """`packed` is a whole file, in a `padded` buffer. None if it holds over `room` bytes; ValueError if damaged."""
    size = len(packed) - WORD
    if size < HEADER_BYTES or not 9 <= (max_bits := int(packed[2]) & 0x1F) <= 16:
        raise ValueError("its header is not that of a .Z file")
    output = np.empty(LITERALS + room + WORD, np.uint8)
    output[:LITERALS] = np.arange(LITERALS)
    end = _decode(_words(packed), size, max_bits, bool(packed[2] & 0x80), _words(output), output, LITERALS + room)
    if end == DAMAGED:
        raise ValueError("it uses a code before defining it")
    return None if end == FULL else output[LITERALS:end].data


def _words(buffer: Array) -> Array:
    """The eight bytes that start at each byte."""
    return np.ndarray(len(buffer) - WORD + 1, "<u8", buffer, strides=1)


@kernel("i8(u8[:], i8, i8, b1, u8[:], u1[::1], i8)")
def _decode(packed: Array, size: int, max_bits: int, clears: bool, words: Array, output: Array, limit: int) -> int:
    """Returns where the output ends, or DAMAGED or FULL. No code reads past `size`, or writes past `limit` + WORD."""
    index = np.uint64  # unsigned indices need no check for counting from the end
    signed: Any = np.int64  # Numba's int() would leave a value unsigned
    table = np.empty((1 << 16, 2), np.uint32)  # where each string starts, and its length
    for code in range(LITERALS):
        table[code, 0], table[code, 1] = code, 1
    table[CLEAR, 0], table[CLEAR, 1] = 0, WORD + 1  # which the quick loop passes on
    first_free = CLEAR + 1 if clears else LITERALS
    free, bits, at = first_free, 9, 8 * HEADER_BYTES  # `at` counts bits
    width_began, end, previous = at, LITERALS, 0  # `previous` is the last string's length; 0 if there is none

    while at + bits <= 8 * size:
        # Most of a frame is read with a full table of 16 bits, in which every code is defined and starts on a byte.
        while free == 1 << 16 and at + 32 <= 8 * size:
            entry = packed[index(at >> 3)] & index(0xFFFF)
            start, length = signed(table[entry, 0]), signed(table[entry, 1])
            if length > WORD or end + length > limit:
                break
            words[index(end)] = words[index(start)]
            at, end = at + 16, end + length
        code = signed(packed[index(at >> 3)] >> index(at & 7)) & ((1 << bits) - 1)
        at += bits
        cleared = clears and code == CLEAR and end > LITERALS
        if not cleared:
            if previous and free < 1 << max_bits:
                table[index(free), 0], table[index(free), 1] = end - previous, previous + 1
                free += 1
            if code >= (free if previous else LITERALS):
                return DAMAGED
            start, length = signed(table[index(code), 0]), signed(table[index(code), 1])
            if end + length > limit:
                return FULL
            for offset in range(0, length, WORD):
                words[index(end + offset)] = words[index(start + offset)]
            if start + length > end:  # the newest string ends with the byte that has only just been written
                output[index(end + length - 1)] = output[index(end)]
            end, previous = end + length, length
        # `compress` goes on to 10 bits even if its limit is 9.
        if cleared or (free == 1 << bits and bits < max(max_bits, 10)):
            at += -(at - width_began) % (8 * bits)  # codes are written in groups of eight
            width_began = at
            free, bits, previous = (first_free, 9, 0) if cleared else (free, bits + 1, previous)
    return end
