"""Answers questions with real PySpark. Each line of stdin is a JSON request, and each reply is a line on descriptor 3."""

import json
import math
import os
import sys
from operator import add

from pyspark import SparkConf, SparkContext
from pyspark.sql import SparkSession
from pyspark.statcounter import StatCounter

LOOPBACK = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.log.level": "OFF",
}
sc = SparkContext(conf=SparkConf().setMaster("local[2]").setAppName("conformance").setAll(LOOPBACK.items()))
sc.setCheckpointDir("checkpoints")


def reader():
    return SparkSession(sc).read


def hashable(value):
    return tuple(map(hashable, value)) if isinstance(value, list) else value


def rdd_of(partitions):
    """PySpark slices a list in batches, so the partitions are given one by one."""
    return sc.parallelize(hashable(partitions), len(partitions)).flatMap(lambda records: records)


def plain(value):
    if hasattr(value, "collect"):
        return plain(value.collect())
    if isinstance(value, StatCounter):
        return plain([value.count(), value.mean(), value.variance(), value.min(), value.max()])
    if isinstance(value, float):
        return value if math.isfinite(value) else json.dumps(value)
    if value is None or isinstance(value, (int, str)):
        return value
    return [plain(item) for item in (value.items() if isinstance(value, dict) else value)]


with os.fdopen(3, "w") as replies:
    for line in sys.stdin:
        request = json.loads(line)
        scope = {name: rdd_of(partitions) for name, partitions in request["inputs"].items()}
        try:
            reply = {"value": plain(eval(request["expression"], {"sc": sc, "jsc": sc._jsc, "add": add, "reader": reader, "json": json, **scope}))}
        except Exception as error:
            reply = {"error": f"{type(error).__name__}: {error}"}
        print(json.dumps(reply), file=replies, flush=True)
sc.stop()
