"""The jobs of src/cluster/stream-program.ts on Structured Streaming. Arguments: the job, its input folder, a scratch folder."""
import json
import os
import statistics
import sys
import time

import pandas as pd
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

job, folder, scratch = sys.argv[1:]
spark = (
    SparkSession.builder.master(os.environ["SPARK_MASTER"])
    .config("spark.ui.enabled", "false")
    .config("spark.ui.showConsoleProgress", "false")
    # The default of 200 state stores would cost Spark most of its time on two cores.
    .config("spark.sql.shuffle.partitions", "2")
    .config("spark.executor.memory", "2g")
    .getOrCreate()
)
spark.sparkContext.setLogLevel("ERROR")


def events(path):
    return spark.readStream.schema("key long, time long, value long").json(path)


def window_count(path):
    timed = events(path).withColumn("at", F.timestamp_millis("time")).withWatermark("at", "200 milliseconds")
    return timed.groupBy("key", F.window("at", "5 seconds")).count().select(F.col("count").alias("amount")), "append"


def rises(key, frames, state):
    """For each key, the number of its events whose value is above that of the one before."""
    last, count = state.get if state.exists else (2**31, 0)
    before = count
    for value in pd.concat(frames).sort_values("time")["value"].tolist():
        count += value > last
        last = value
    state.update((last, count))
    yield pd.DataFrame({"amount": [count - before]})


def keyed_state(path):
    return events(path).groupBy("key").applyInPandasWithState(rises, "amount long", "last long, count long", "append", "NoTimeout"), "append"


def throughput(build, path):
    total = [0]

    def add(frame, _):
        total[0] += frame.agg(F.sum("amount")).first()[0] or 0

    started = time.time()
    results, mode = build(path)
    writer = results.writeStream.outputMode(mode).foreachBatch(add).option("checkpointLocation", f"{scratch}/{started}")
    writer.trigger(availableNow=True).start().awaitTermination()
    return total[0], 1000 * (time.time() - started)


def latency():
    """The delay from each small file's appearance to the commit of its batch."""
    os.makedirs(f"{scratch}/in")
    seen = []
    totals = events(f"{scratch}/in").groupBy("key").agg(F.max("time").alias("time"))
    writer = totals.writeStream.outputMode("update").foreachBatch(lambda frame, _: seen.extend(frame.collect()))
    query = writer.option("checkpointLocation", f"{scratch}/state").start()
    delays = []
    for n in range(60):
        with open(f"{scratch}/next", "w") as file:
            file.write("".join(json.dumps({"key": key, "time": n, "value": 1}) + "\n" for key in range(100)))
        started = time.time()
        os.rename(f"{scratch}/next", f"{scratch}/in/{n}.json")
        while not os.path.exists(f"{scratch}/state/commits/{n}"):
            time.sleep(0.002)
        delays.append(1000 * (time.time() - started))
        time.sleep(0.05)
    query.stop()
    return len(seen), statistics.median(delays[20:])


if job == "latency":
    answer, milliseconds = latency()
else:
    build = {"windowCount": window_count, "keyedState": keyed_state}[job]
    throughput(build, f"{folder}-warm-up")
    answer, milliseconds = throughput(build, folder)
print(json.dumps({"answer": [answer], "times": [milliseconds]}))
spark.stop()
