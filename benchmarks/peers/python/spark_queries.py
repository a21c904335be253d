"""The queries in Spark SQL on local[2], which is far quicker than Spark's RDD API. No record passes through Python."""

import common
from pyspark.sql import SparkSession
from pyspark.sql import functions as f
from queries_sql import ACCESS_LINE, QUERIES, SORTED, digest_sql

SETTINGS = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "ERROR",
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "8g",
    "spark.sql.shuffle.partitions": "2",
    "spark.sql.session.timeZone": "UTC",
    "spark.sql.ansi.enabled": "false",
}
spark = SparkSession.builder.master("local[2]").config(map=SETTINGS).getOrCreate()
LINEITEM = """l_orderkey LONG, l_partkey LONG, l_suppkey LONG, l_linenumber INT, l_quantity DOUBLE,
    l_extendedprice DOUBLE, l_discount DOUBLE, l_tax DOUBLE, l_returnflag STRING, l_linestatus STRING, l_shipdate DATE,
    l_commitdate DATE, l_receiptdate DATE, l_shipinstruct STRING, l_shipmode STRING, l_comment STRING"""
EVENTS = """type STRING, user STRUCT<id: LONG, country: STRING>, device STRUCT<os: STRING>, page STRUCT<path: STRING>,
    amount DOUBLE"""


def csv(path, columns):
    schema = ", ".join(f"{name} {kind.replace('VARCHAR', 'STRING')}" for name, kind in columns.items())
    return spark.read.csv(path, schema, header=True)


def requests(path):
    groups = {"path": 4, "status": 5, "size": 6}
    return spark.read.text(path).select([f.regexp_extract("value", ACCESS_LINE, n).alias(name) for name, n in groups.items()])


READERS = {
    **{name: lambda files, name=name: spark.read.parquet(common.tpch_table(files, name)) for name in common.TPCH_TABLES},
    **{name: lambda files, name=name: csv(getattr(files, name), common.JOIN_COLUMNS[name]) for name in common.JOIN_COLUMNS},
    "lineitem_csv": lambda files: spark.read.csv(files.lineitemCsv, LINEITEM, header=True),
    "trips": lambda files: spark.read.parquet(files.trips),
    "groups": lambda files: csv(files.groups, common.GROUP_COLUMNS),
    "measurements": lambda files: spark.read.csv(files.measurements, "name STRING, reading DOUBLE", sep=";"),
    "events": lambda files: spark.read.json(files.events, EVENTS),
    "requests": lambda files: requests(files.accessLog),
    "words": lambda files: spark.read.text(files.prose).select(f.explode(f.split(f.lower("value"), r"\W+")).alias("word")),
}


class Views:
    """Opens only the tables that a query names."""

    def __init__(self, files):
        self.files = files

    def __getitem__(self, name):
        READERS[name](self.files).createOrReplaceTempView(name)
        return name


def sort_save(files):
    return common.sorted_and_saved(
        lambda path: spark.sql(SORTED.format_map(Views(files))).write.parquet(path),
        lambda path: (spark.read.parquet(path).count(), spark.read.parquet(f"{path}/part-00000*").first().id3),
    )


jobs = {name: lambda files, name=name: spark.sql(digest_sql(name, Views(files))).first() for name in QUERIES}
common.run_requested({"sortSave": sort_save, **jobs})
