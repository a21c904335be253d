"""The queries in Polars' lazy API, on two threads."""

import os
from datetime import date

os.environ["POLARS_MAX_THREADS"] = "2"

import common
import polars as pl
from polars import col
from queries_sql import ACCESS_LINE, QUERIES

TYPES = {"VARCHAR": pl.String, "INTEGER": pl.Int32, "DOUBLE": pl.Float64}
MONEY = ["l_quantity", "l_extendedprice", "l_discount", "l_tax"]


def lines(path):
    return pl.scan_csv(path, has_header=False, separator="\t", quote_char=None, schema={"line": pl.String})


def lineitem(files):
    return pl.scan_parquet(files.lineitemParquet)


def q1(items):
    items = items.filter(col("l_shipdate") <= date(1998, 9, 2)).with_columns(col(MONEY).cast(pl.Float64))
    net = col("l_extendedprice") * (1 - col("l_discount"))
    sums = [col("l_quantity", "l_extendedprice").sum(), net.sum().alias("net"), (net * (1 + col("l_tax"))).sum().alias("charge")]
    return items.group_by("l_returnflag", "l_linestatus").agg(*sums, pl.len())


def q1_csv(files):
    types = {**dict.fromkeys(MONEY, pl.Float64), "l_shipdate": pl.Date}
    return q1(pl.scan_csv(files.lineitemCsv, schema_overrides=types))


def q6(files):
    year = col("l_shipdate").is_between(date(1994, 1, 1), date(1995, 1, 1), closed="left")
    items = lineitem(files).filter(year).with_columns(col(MONEY).cast(pl.Float64))
    wanted = items.filter(col("l_discount").is_between(0.05, 0.07), col("l_quantity") < 24)
    return wanted.select((col("l_extendedprice") * col("l_discount")).sum())


def taxi(files):
    trips = pl.scan_parquet(files.trips).filter(col("passenger_count") > 0, col("trip_distance") > 0)
    by_hour = trips.group_by("PULocationID", col("tpep_pickup_datetime").dt.hour())
    return by_hour.agg(pl.len(), col("fare_amount", "tip_amount").sum())


def groups(files):
    return pl.scan_csv(files.groups, schema={name: TYPES[kind] for name, kind in common.GROUP_COLUMNS.items()})


def grouped(keys, *values):
    return lambda files: groups(files).group_by(keys.split()).agg(*values)


def stations(files):
    schema = {"name": pl.String, "reading": pl.Float64}
    readings = pl.scan_csv(files.measurements, has_header=False, separator=";", schema=schema)
    return readings.group_by("name").agg(a=col("reading").min(), b=col("reading").mean(), c=col("reading").max())


def events(files):
    segment = pl.format("{}/{}", col("user").struct["country"], col("device").struct["os"])
    purchases = pl.scan_ndjson(files.events).filter(col("type") == "purchase")
    return purchases.group_by(segment).agg(col("amount").sum())


def access_log(files):
    requests = lines(files.accessLog).select(col("line").str.extract_groups(ACCESS_LINE)).unnest("line")
    return requests.filter(col("5") == "200").group_by("4").agg(pl.len(), col("6").cast(pl.Int64).sum())


def words(files):
    found = lines(files.prose).select(col("line").str.to_lowercase().str.extract_all(r"\w+")).explode("line")
    return found.group_by("line").len()


FRAMES = {
    "q1": lambda files: q1(lineitem(files)),
    "q6": q6,
    "taxi": taxi,
    "q1Csv": q1_csv,
    "g1": grouped("id1", pl.sum("v1")),
    "g2": grouped("id1 id2", pl.sum("v1")),
    "g3": grouped("id3", pl.sum("v1"), pl.mean("v3")),
    "g4": grouped("id4", pl.mean("v1", "v2", "v3")),
    "g5": grouped("id6", pl.sum("v1", "v2", "v3")),
    "g6": grouped("id4 id5", pl.median("v3"), pl.std("v3").fill_null(0).alias("deviation")),
    "g7": grouped("id3", pl.max("v1") - pl.min("v2")),
    "g8": lambda files: grouped("id6", col("v3").top_k(2))(files).explode("v3"),
    "g9": grouped("id2 id4", (pl.corr("v1", "v2") ** 2).fill_nan(0)),
    "g10": grouped("id1 id2 id3 id4 id5 id6", pl.sum("v3"), pl.len()),
    "stations": stations,
    "events": events,
    "accessLog": access_log,
    "words": words,
}
ASCII = {chr(code): code for code in range(128)} | {"é": 233}


def digest(name, frame):
    key, width, _ = QUERIES[name]
    total = pl.lit(0, pl.Int64)
    for n, kind in enumerate(key):
        part = pl.nth(n)
        if kind == "s":
            part = part.str.len_chars() + part.str.tail(1).replace_strict(ASCII, return_dtype=pl.Int64)
        total = total + part.cast(pl.Int64)
    sums = [((1 + total % 97) * pl.nth(len(key) + n).cast(pl.Float64)).sum().alias(f"v{n}") for n in range(width)]
    return frame.select(pl.len(), *sums).collect(engine="streaming").row(0)


common.run_requested({name: lambda files, name=name: digest(name, FRAMES[name](files)) for name in QUERIES})
