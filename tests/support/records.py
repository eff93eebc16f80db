"""Reads records.db by docs/records.md alone, sharing no code with the product."""
import sqlite3
import struct


def open_records(folder):
    db = sqlite3.connect(f"{(folder / 'records.db').as_uri()}?mode=ro", uri=True)
    db.row_factory = sqlite3.Row
    return db


def leb128(data, at):
    """The number at `at`, and where the next thing is."""
    number = shift = 0
    while True:
        number |= (data[at] & 0x7f) << shift
        at, shift = at + 1, shift + 7
        if data[at - 1] < 0x80:
            return number, at


def unpack_chunk(data):
    at = time = step = bits = 0
    while at < len(data):
        folded, at = leb128(data, at)
        step += (folded >> 1) ^ -(folded & 1)
        time += step
        head, length = data[at], data[at] & 15
        bits ^= int.from_bytes(data[at + 1:at + 1 + length], "little") << 8 * (head >> 4 & 7)
        at += 1 + length
        if head & 0x80:
            at = data.index(0, at) + 1
        yield time, struct.unpack("<d", struct.pack("<Q", bits))[0]


def samples(db, agent, name):
    """A series of a finished run, as (nanoseconds, value)."""
    rows = db.execute("SELECT bytes FROM chunks JOIN series ON series = id"
                      " WHERE agent = ? AND name = ? ORDER BY first_ns", (agent, name))
    return [sample for row in rows for sample in unpack_chunk(row["bytes"])]


def unpack_histogram(data):
    """The sum in nanoseconds, and (lowest value, highest value, count) for each bucket."""
    numbers, at = [], 0
    while at < len(data):
        number, at = leb128(data, at)
        numbers.append(number)
    buckets, index = [], 0
    for distance, count in zip(numbers[4::2], numbers[5::2]):
        index += distance
        shift = max(index // 128 - 1, 0)
        lowest = (index - 128 * shift) << shift
        buckets.append((lowest, lowest + (1 << shift) - 1, count))
    return numbers[1], buckets
