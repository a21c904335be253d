"""The queries in Polars' lazy API, on two threads."""

import os
from datetime import date

os.environ["POLARS_MAX_THREADS"] = "2"

import common
import polars as pl
from polars import col
from queries_sql import ACCESS_LINE, JOINS, QUERIES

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


def csv(path, columns):
    return pl.scan_csv(path, schema={name: TYPES[kind] for name, kind in columns.items()})


def groups(files):
    return csv(files.groups, common.GROUP_COLUMNS)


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


def table(files, name):
    return pl.scan_parquet(common.tpch_table(files, name))


def during(name, start, end):
    return col(name).is_between(start, end, closed="left")


REVENUE = (col("l_extendedprice").cast(pl.Float64) * (1 - col("l_discount").cast(pl.Float64))).sum().alias("revenue")


def with_items(orders, items):
    return orders.join(items, left_on="o_orderkey", right_on="l_orderkey")


def with_orders(customers, orders):
    return customers.join(orders, left_on="c_custkey", right_on="o_custkey")


def q3(files):
    day = date(1995, 3, 15)
    buyers = table(files, "customer").filter(col("c_mktsegment") == "BUILDING")
    orders = with_orders(buyers, table(files, "orders").filter(col("o_orderdate") < day))
    rows = with_items(orders, lineitem(files).filter(col("l_shipdate") > day))
    best = rows.group_by("o_orderkey", "o_orderdate", "o_shippriority").agg(REVENUE).top_k(10, by="revenue")
    return best.select("o_orderkey", "revenue")


def q5(files):
    asian = table(files, "nation").filter(col("n_regionkey") == 2)
    buyers = table(files, "customer").join(asian, left_on="c_nationkey", right_on="n_nationkey")
    orders = with_orders(buyers, table(files, "orders").filter(during("o_orderdate", date(1994, 1, 1), date(1995, 1, 1))))
    keys = {"left_on": ["l_suppkey", "c_nationkey"], "right_on": ["s_suppkey", "s_nationkey"]}
    return with_items(orders, lineitem(files)).join(table(files, "supplier"), **keys).group_by("n_name").agg(REVENUE)


def q10(files):
    quarter = table(files, "orders").filter(during("o_orderdate", date(1993, 10, 1), date(1994, 1, 1)))
    rows = with_items(with_orders(table(files, "customer"), quarter), lineitem(files).filter(col("l_returnflag") == "R"))
    return rows.group_by("c_name", "c_acctbal").agg(REVENUE).top_k(20, by="revenue").select("c_name", "revenue", "c_acctbal")


def q12(files):
    late = lineitem(files).filter(
        col("l_shipmode").is_in(["MAIL", "SHIP"]),
        col("l_commitdate") < col("l_receiptdate"),
        col("l_shipdate") < col("l_commitdate"),
        during("l_receiptdate", date(1994, 1, 1), date(1995, 1, 1)),
    )
    urgent = col("o_orderpriority").is_in(["1-URGENT", "2-HIGH"])
    return with_items(table(files, "orders"), late).group_by("l_shipmode").agg(high=urgent.sum(), low=(~urgent).sum())


def q18(files):
    heavy = lineitem(files).group_by("l_orderkey").agg(pl.sum("l_quantity")).filter(col("l_quantity") > 300)
    rows = with_orders(table(files, "customer"), with_items(table(files, "orders"), heavy))
    return rows.top_k(100, by="o_totalprice").select("c_name", "o_totalprice", "l_quantity")


def paths(files):
    return pl.scan_ndjson(files.events).group_by(col("user").struct["id"]).agg(col("page").struct["path"].n_unique())


def joined(other, key, is_outer):
    def frame(files):
        left, right = (csv(getattr(files, name), common.JOIN_COLUMNS[name]) for name in ["joinLeft", other])
        return left.join(right, on=key, how="left" if is_outer else "inner").select("v1", "v2")

    return frame


def sort_save(files):
    rows = groups(files).select("id1", "id3", col("id6").cast(pl.Float64), "v3").sort("id3")
    return common.sorted_and_saved(
        lambda path: rows.sink_parquet(path, compression="snappy"),
        lambda path: (pl.scan_parquet(path).select(pl.len()).collect().item(), pl.read_parquet(path, n_rows=1)["id3"][0]),
    )


FRAMES = {
    **{name: joined(*spec) for name, spec in JOINS.items()},
    **{"q3": q3, "q5": q5, "q10": q10, "q12": q12, "q18": q18, "paths": paths},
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


jobs = {name: lambda files, name=name: digest(name, FRAMES[name](files)) for name in QUERIES}
common.run_requested({"sortSave": sort_save, **jobs})
