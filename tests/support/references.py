"""Each function's answer by SQLite, grep or plain Python, from its definition in the manual.

Each takes the input files and the parameters, and gives the result and the output or None."""
import collections
import contextlib
import datetime
import sqlite3
import struct
from decimal import ROUND_HALF_UP, Decimal

from support.programs import run


def rounded(top, bottom):
    return (Decimal(top) / bottom).quantize(Decimal("0.01"), ROUND_HALF_UP) if bottom else None


def tpch(files, sql, *values):
    """Decimals are loaded in hundredths, so that SQLite sums them exactly."""
    def rows(path):
        return [line.split("|") for line in path.read_text("utf-8-sig").splitlines() if line]

    with contextlib.closing(sqlite3.connect(":memory:")) as db:
        db.execute("CREATE TABLE lineitem (part, qty, price, disc, tax, flag, status, ship)")
        db.executemany("INSERT INTO lineitem VALUES (?, ?, ?, ?, ?, ?, ?, ?)", [
            (int(row[1]), *(int(100 * Decimal(field)) for field in row[4:8]), *row[8:11])
            for row in rows(files[0])])
        db.execute("CREATE TABLE part (key INTEGER PRIMARY KEY, type)")
        db.executemany("INSERT INTO part VALUES (?, ?)",
                       [(int(row[0]), row[4]) for path in files[1:] for row in rows(path)])
        return db.execute(sql, values).fetchall()


def tpch_q1(files, delta=90):
    last = datetime.date(1998, 12, 1) - datetime.timedelta(delta)
    return {"rows": [
        {"l_returnflag": flag, "l_linestatus": status, "sum_qty": rounded(qty, 100),
         "sum_base_price": rounded(price, 100), "sum_disc_price": rounded(discounted, 10**4),
         "sum_charge": rounded(charge, 10**6), "avg_qty": rounded(qty, 100 * count),
         "avg_price": rounded(price, 100 * count), "avg_disc": rounded(disc, 100 * count),
         "count_order": count}
        for flag, status, qty, price, discounted, charge, disc, count in tpch(
            files, "SELECT flag, status, sum(qty), sum(price), sum(price * (100 - disc)),"
            " sum(price * (100 - disc) * (100 + tax)), sum(disc), count(*) FROM lineitem"
            " WHERE ship <= ? GROUP BY 1, 2 ORDER BY 1, 2", str(last))]}, None


def tpch_q6(files, date="1994-01-01", discount="0.06", quantity=24):
    (revenue,), = tpch(
        files, "SELECT sum(price * disc) FROM lineitem WHERE ship >= ?1"
        " AND ship < date(?1, '+1 year') AND disc BETWEEN ?2 - 1 AND ?2 + 1 AND qty < ?3",
        date, int(100 * Decimal(discount)), 100 * quantity)
    return {"revenue": rounded(revenue or 0, 10**4)}, None


def tpch_q14(files, date="1995-09-01"):
    (promoted, whole), = tpch(
        files, "SELECT sum(iif(type LIKE 'PROMO%', price * (100 - disc), 0)),"
        " sum(price * (100 - disc)) FROM lineitem JOIN part ON part = key"
        " WHERE ship >= ?1 AND ship < date(?1, '+1 month')", date)
    return {"promo_revenue": rounded(100 * (promoted or 0), whole)}, None


def grep(files, pattern):
    counts = run("grep", "-a", "-h", "-F", "-c", "-e", pattern, *files, expect=(0, 1),
                 env={"LC_ALL": "C"}).stdout
    return {"lines": sum(map(int, counts.split()))}, None


def overlapping(sets, query, threshold):
    return {"matches": sum(bool(own) and len(own & query) / min(len(own), len(query)) >= threshold
                           for own in sets)}, None


def similarity_join(files, query, threshold=0.8):
    lines = files[0].read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n")
    return overlapping((set(line.split()) for line in lines), set(query.encode().split()),
                       threshold)


def records(path, size):
    data = path.read_bytes()
    return [data[at:at + size] for at in range(0, len(data), size)]


def integration(files, query, threshold=0.8):
    return overlapping((set(record) - {0} for record in records(files[0], 64)),
                       set(query.encode()), threshold)


def vector_of(query, dimensions):
    values = [int(value) for value in str(query).split(",")]
    return values * (dimensions // len(values))


def knn(files, dimensions, query=128, k=32):
    point = vector_of(query, dimensions)
    nearest = sorted((sum((a - b) ** 2 for a, b in zip(record[1:], point)), record[0])
                     for record in records(files[0], dimensions + 1))[:k]
    votes = collections.Counter(label for _, label in nearest)
    label = min(votes, key=lambda each: (-votes[each], each), default=None)
    return {"label": label, "votes": votes[label]}, None


def statistics(files, columns, limit=1000):
    def figures(values):
        mean = Decimal(f"{sum(values) / len(values):.17g}") if values else None
        return {"minimum": min(values, default=None), "maximum": max(values, default=None),
                "mean": mean}

    rows = list(struct.iter_unpack(f"<{columns}I", files[0].read_bytes()))
    return {"count": len(rows), **figures([value for row in rows for value in row]),
            "rows": [figures(row) for row in rows[:limit]]}, None


def sql(files, low=0, high=99999, limit=65536):
    with contextlib.closing(sqlite3.connect(":memory:")) as db:
        db.execute("CREATE TABLE t (key, amount, g)")
        db.executemany("INSERT INTO t VALUES (?, ?, ?)",
                       struct.iter_unpack("<IiH22x", files[0].read_bytes()))
        return {"rows": [dict(zip(("group", "count", "sum"), row)) for row in db.execute(
            "SELECT g, count(*), sum(amount) FROM t WHERE key BETWEEN ? AND ? GROUP BY g"
            " ORDER BY 3 DESC, g LIMIT ?", (low, high, limit))]}, None


def relief(files, dimensions, query=128, threshold=0.04):
    hits, misses = (records(path, dimensions) for path in files)
    point = vector_of(query, dimensions)

    def spread(vectors, at):
        return sum((vector[at] - point[at]) ** 2 for vector in vectors) / len(vectors)

    features = [at for at in range(dimensions if hits and misses else 0)
                if (spread(misses, at) - spread(hits, at)) / 255**2 > threshold]
    return {"features": features}, bytes(vector[at] for vector in hits + misses for at in features)


def rle(files):
    pixels = b"".join(bytes([pixel]) * count for count, pixel in records(files[0], 2))
    return {"bytes": len(pixels)}, pixels


def integers(path):
    return [value for value, in struct.iter_unpack("<i", path.read_bytes())]


def count(files, value):
    return {"count": integers(files[0]).count(value)}, None


def vector_add(files):
    sums = [(a + b) % 2**32 for a, b in zip(*map(integers, files))]
    return {"elements": len(sums)}, struct.pack(f"<{len(sums)}I", *sums)


def array_merge(files):
    keys = sorted({key for path in files for key in integers(path)})
    return {"elements": len(keys)}, struct.pack(f"<{len(keys)}i", *keys)


def answer(function, files, **parameters):
    return globals()[function.replace("-", "_")](files, **parameters)
