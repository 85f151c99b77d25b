"""The compiled .Z decoder against gzip, against the textbook algorithm, and with every index checked."""

import shutil
import subprocess
import sys

import ncompress
import numpy as np
import pytest

from foxspec.compiled import load_kernels
from foxspec.errors import FoxspecError
from foxspec.instrument import lzw
from foxspec.instrument.unpack import read_start, read_whole
from tests.support.fuzzing import cases, outcome, spoil

load_kernels()


def textbook(packed):
    """The kernel's twin: LZW with a list of strings. None if the stream is damaged."""
    if len(packed) < 3 or not 9 <= (max_bits := packed[2] & 0x1F) <= 16:
        return None
    clears = bool(packed[2] & 0x80)
    fresh = [bytes([byte]) for byte in range(256)] + [b""] * clears
    table, bits, previous, output, at = list(fresh), 9, b"", [], 3
    while group := packed[at : at + bits]:  # eight codes; the rest of a group is skipped when their width changes
        at, number = at + bits, int.from_bytes(group, "little")
        for code in [number >> bits * index & (1 << bits) - 1 for index in range(8 * len(group) // bits)]:
            if clears and code == 256 and output:
                table, bits, previous = list(fresh), 9, b""
                break
            grows = bool(previous) and len(table) < 1 << max_bits
            if code >= (len(table) + grows if previous else 256):
                return None
            string = table[code] if code < len(table) else previous + previous[:1]
            table += [previous + string[:1]] * grows
            output.append(previous := string)
            if len(table) == 1 << bits and bits < max(max_bits, 10):
                bits += 1
                break
    return b"".join(output)


def random_codes(rng):
    """A valid stream of any width, with or without clears: `compress` itself writes only one kind."""
    max_bits, clears = rng.choice([9, 10, 11, 12, 16]), rng.random() < 0.7
    packed, free, bits, first = bytearray([0x1F, 0x9D, max_bits | clears << 7]), 256 + clears, 9, True
    for _ in range(rng.choice([1, 40, 600])):
        number, width = 0, bits
        for index in range(8):
            if clears and not first and rng.random() < 1e-3:
                number, free, bits, first = number | 256 << width * index, 257, 9, True
                break
            free += not first and free < 1 << max_bits
            code = rng.randrange(256) if first else rng.choice([free - 1, rng.randrange(free), rng.randrange(free)])
            number, first = number | (0 if clears and code == 256 else code) << width * index, False
            if free == 1 << bits and bits < max(max_bits, 10):
                bits += 1
                break
        packed += number.to_bytes(width, "little")
    return bytes(packed)


def compressed(rng):
    """Noise, runs and pixels; some long enough to fill the table, and to have it cleared."""
    size, numbers = (
        rng.choice([0, 1, 50, 3000, 3000, 20_000, 20_000, 150_000]),
        np.random.default_rng(rng.getrandbits(32)),
    )
    kinds = rng.randbytes(size), bytes(size), b"abc" * size, numbers.normal(300, 9, size).astype(">u2").tobytes()
    return ncompress.compress(b"".join(rng.choices(kinds, k=rng.randint(1, 3))))


def streams(share=1.0):
    for rng in cases(share):
        whole = rng.choice([random_codes, compressed])(rng)
        yield whole, True
        yield whole[:2] + spoil(rng, whole[2:], rng.choice([1, 500, None, None])), False


def ours(path, packed):
    path.write_bytes(packed)
    found = outcome(read_whole, path)
    return None if isinstance(found, FoxspecError) else bytes(found)


@pytest.mark.skipif(not shutil.which("gzip"), reason="gzip is not installed")
def test_against_gzip(tmp_path):
    for packed, valid in streams():
        found, theirs = (
            ours(tmp_path / "file", packed),
            subprocess.run(["gzip", "-dc"], input=packed, capture_output=True),
        )
        if found is not None:
            assert theirs.returncode != 1 and found == theirs.stdout
        else:
            # gzip reads on at widths that the format lacks, and past the end of a full table of 9 bits.
            assert not valid and (theirs.returncode == 1 or packed[2] & 0x1F <= 9)


def test_against_the_textbook(tmp_path):
    for packed, valid in streams(0.3):
        assert ours(tmp_path / "file", packed) == (expected := textbook(packed))
        assert expected is not None or not valid


def test_no_index_is_out_of_bounds_however_little_room_there_is(monkeypatch):
    import numba

    monkeypatch.setattr(lzw, "_decode", numba.njit(boundscheck=True)(lzw._decode.__wrapped__))
    for content, _ in streams(0.5):
        (packed := lzw.padded(len(content)))[: len(content)] = list(content)
        try:
            whole = lzw.decode(packed, 10**7)
        except ValueError:
            continue
        if whole:
            assert lzw.decode(packed, len(whole)) == whole
            assert lzw.decode(packed, len(whole) - 1) is None and lzw.decode(packed, len(whole) // 2) is None


def test_the_start_of_a_spoilt_file(tmp_path):
    for packed, valid in streams(0.5):
        whole, start = ours(tmp_path / "file", packed), outcome(read_start, tmp_path / "file", 5000)
        if valid and packed[2] == 0x90:
            assert start == whole[:5000]


def test_a_file_is_read_where_numba_is_not_installed(tmp_path):
    (tmp_path / "file").write_bytes(ncompress.compress(b"foxspec" * 9999))
    program = """if True:
        import pathlib, sys
        sys.modules["numba"] = None
        from foxspec.compiled import load_kernels
        from foxspec.instrument.unpack import read_whole
        load_kernels()
        assert read_whole(pathlib.Path("file")) == b"foxspec" * 9999
    """
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
