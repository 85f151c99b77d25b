"""Seeded cases for the fuzz tests, ways to spoil bytes, and the bounds that a reader must keep on them."""

import os
import time
import tracemalloc
from random import Random

from foxspec.errors import FoxspecError
from foxspec.inputs.text import MAX_FILE_BYTES

CASES = int(os.environ.get("FOXSPEC_FUZZ_CASES", 120))
MAX_CPU_S = 20  # a thousand times the usual: this catches a runaway, and times nothing


def cases(share=1.0):
    """A generator of random numbers for each case. The last seed that is printed is that of a failure."""
    for seed in range(max(1, round(share * CASES))):
        print("seed", seed)
        yield Random(seed)


def spoil(rng, content, within=None):
    """One to four edits, in the first `within` bytes."""
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at, length = rng.randrange(max(1, min(len(content), within or len(content)))), rng.choice([1, 1, 2, 8, 80, 999])
        part = slice(at, at + length)
        match rng.choice(["flip", "flip", "noise", "noise", "fill", "drop", "repeat", "cut"]):
            case "flip":
                content[at : at + 1] = bytes(byte ^ 1 << rng.randrange(8) for byte in content[at : at + 1])
            case "noise":
                content[part] = rng.randbytes(length)
            case "fill":
                content[part] = rng.choice([b"\0", b"\xff", b" ", b"9"]) * length
            case "drop":
                del content[part]
            case "repeat":
                content[part] *= 2
            case "cut":
                del content[at:]
    return bytes(content)


def outcome(read, *arguments):
    """What `read` returns, or its FoxspecError. Any other exception, or a runaway, fails the test."""
    began = time.process_time()
    tracemalloc.start()
    try:
        return read(*arguments)
    except FoxspecError as error:
        return error
    finally:
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 3 * MAX_FILE_BYTES and time.process_time() - began < MAX_CPU_S
