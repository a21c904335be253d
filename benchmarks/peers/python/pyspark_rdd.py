"""The workloads on PySpark's RDD API. The master is local[2] unless SPARK_MASTER names another."""

import os
from operator import add

import common
from common import LINKS_PER_PAGE, ROUNDS, keyed_answer, link_target, median_of, parse_rating
from pyspark import SparkConf, SparkContext

conf = SparkConf().setMaster(os.environ.get("SPARK_MASTER", "local[2]")).setAppName("benchmark")
conf.setAll([("spark.ui.enabled", "false"), ("spark.ui.showConsoleProgress", "false"), ("spark.log.level", "ERROR")])
conf.setAll([("spark.driver.host", "127.0.0.1"), ("spark.driver.bindAddress", "127.0.0.1")])
# Enough that neither the JVM nor the Python workers spill.
conf.setAll([("spark.driver.memory", "6g"), ("spark.python.worker.memory", "4g")])
sc = SparkContext(conf=conf)
sc.addPyFile(common.__file__)


def ratings_of(path):
    return sc.textFile(path).filter(lambda line: line[0] != "u").map(parse_rating)


def pipeline(inputs):
    return [sc.range(inputs.integers).map(lambda i: i % 1000 * 3).filter(lambda n: n % 2 == 0).sum()]


def word_count(inputs):
    words = sc.textFile(inputs.wordsFile).flatMap(lambda line: line.split(" "))
    return common.word_answer(words.map(lambda word: (word, 1)).reduceByKey(add).collect())


def ratings(inputs):
    totals = ratings_of(inputs.ratingsFile).combineByKey(
        lambda v: (v, 1), lambda c, v: (c[0] + v, c[1] + 1), lambda a, b: (a[0] + b[0], a[1] + b[1])
    )
    return keyed_answer(totals.mapValues(lambda c: c[0] / c[1]).collect())


def many_keys(inputs):
    keys = inputs.keys
    counts = sc.range(inputs.pairs).map(lambda i: ((i * 2654435761 & 0xFFFFFFFF) % keys, 1)).reduceByKey(add)
    return counts.map(lambda pair: (1, pair[1] * pair[1])).reduce(lambda a, b: (a[0] + b[0], a[1] + b[1]))


def median(inputs):
    return keyed_answer(ratings_of(inputs.ratingsFile).groupByKey().mapValues(median_of).collect())


def join(inputs):
    rows = inputs.joinRows
    left = sc.range(rows).map(lambda i: (i * 7919 % rows, i % 1000))
    right = sc.range(rows).map(lambda i: (i * 104729 % rows, i % 7))
    return [left.join(right).map(lambda pair: pair[1][0] * pair[1][1]).sum()]


def sort(inputs):
    records = sc.range(inputs.sortRows).map(lambda i: (i * 2654435761 & 0xFFFFFFFF, i))
    return common.sort_answer(records.sortByKey().mapPartitions(common.summarize_run).collect())


def page_rank(inputs):
    pages = inputs.pages
    edges = sc.range(pages * LINKS_PER_PAGE).map(lambda link: (link % pages, link_target(link, pages)))
    links = edges.groupByKey(2).mapValues(list).cache()
    ranks = links.mapValues(lambda _: 1.0)
    for _ in range(ROUNDS):
        shares = links.join(ranks, 2).flatMap(lambda p: [(target, p[1][1] / len(p[1][0])) for target in p[1][0]])
        ranks = shares.reduceByKey(add, 2).mapValues(lambda total: 0.15 + 0.85 * total)
    answer = keyed_answer(ranks.collect())
    links.unpersist()
    return answer


common.run_requested(
    {
        "pipeline": pipeline,
        "wordCount": word_count,
        "ratings": ratings,
        "manyKeys": many_keys,
        "median": median,
        "join": join,
        "sort": sort,
        "pageRank": page_rank,
        "trivial": lambda _: [sc.parallelize([14, 21, 88, 99, 455]).reduce(add)],
    }
)
sc.stop()
