"""The workloads on Dask Bag, with two processes.

Bag has no sort and no join of two large bags, and its groupby moves records one by one. So where data must cross
partitions, these jobs use foldby or frequencies, or else shuffle whole lists.
"""

import multiprocessing
import os
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from operator import add, itemgetter

import common
import dask
import dask.bag as db
from common import LINKS_PER_PAGE, ROUNDS, keyed_answer, link_target, median_of, parse_rating

PARTS = 2


def numbers(count):
    # db.range would hold each partition as a list.
    starts = db.from_sequence(range(PARTS), npartitions=PARTS)
    return starts.map(lambda part: range(count * part // PARTS, count * (part + 1) // PARTS)).flatten()


def lines_of(path):
    return db.read_text(path, blocksize=os.path.getsize(path) // PARTS + 1)


def ratings_of(path):
    return lines_of(path).filter(lambda line: line[0] != "u").map(parse_rating)


def shuffled(pairs, part_of=lambda key: key % PARTS):
    def split(records):
        parts = [[] for _ in range(PARTS)]
        for record in records:
            parts[part_of(record[0])].append(record)
        return parts

    splits = [dask.delayed(split, nout=PARTS)(part) for part in pairs.to_delayed()]
    gather = dask.delayed(lambda *lists: [record for records in lists for record in records])
    return db.from_delayed([gather(*(parts[n] for parts in splits)) for n in range(PARTS)])


def grouped(pairs):
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return groups


def summed(pairs):
    sums = defaultdict(float)
    for key, value in pairs:
        sums[key] += value
    return list(sums.items())


def pipeline(inputs):
    return [numbers(inputs.integers).map(lambda i: i % 1000 * 3).filter(lambda n: n % 2 == 0).sum().compute()]


def word_count(inputs):
    return common.word_answer(lines_of(inputs.wordsFile).map(str.split).flatten().frequencies().compute())


def ratings(inputs):
    totals = ratings_of(inputs.ratingsFile).foldby(
        itemgetter(0), lambda c, r: (c[0] + r[1], c[1] + 1), (0, 0), lambda a, b: (a[0] + b[0], a[1] + b[1]), (0, 0)
    )
    return keyed_answer(totals.map(lambda pair: (pair[0], pair[1][0] / pair[1][1])).compute())


def many_keys(inputs):
    keys = inputs.keys
    counts = numbers(inputs.pairs).map(lambda i: (i * 2654435761 & 0xFFFFFFFF) % keys).frequencies()
    return counts.map(lambda pair: (1, pair[1] * pair[1])).fold(lambda a, b: (a[0] + b[0], a[1] + b[1])).compute()


def median(inputs):
    def medians(pairs):
        return [(user, median_of(values)) for user, values in grouped(pairs).items()]

    return keyed_answer(shuffled(ratings_of(inputs.ratingsFile)).map_partitions(medians).compute())


def join(inputs):
    def products(left, right):
        groups = grouped(left)
        return (a * b for key, b in right for a in groups.get(key, ()))

    rows = inputs.joinRows
    left = shuffled(numbers(rows).map(lambda i: (i * 7919 % rows, i % 1000)))
    right = shuffled(numbers(rows).map(lambda i: (i * 104729 % rows, i % 7)))
    return [db.map_partitions(products, left, right).sum().compute()]


def sort(inputs):
    records = numbers(inputs.sortRows).map(lambda i: (i * 2654435761 & 0xFFFFFFFF, i))
    runs = shuffled(records, lambda key: key * PARTS >> 32).map_partitions(sorted, key=itemgetter(0))
    return common.sort_answer(runs.map_partitions(common.summarize_run).compute())


def page_rank(inputs):
    def shares(links, ranks):
        rank_of = dict(ranks)
        return summed((t, rank_of[page] / len(targets)) for page, targets in links if page in rank_of for t in targets)

    pages = inputs.pages
    edges = numbers(pages * LINKS_PER_PAGE).map(lambda link: (link % pages, link_target(link, pages)))
    links = shuffled(edges).map_partitions(lambda pairs: list(grouped(pairs).items())).persist()
    ranks = links.map(lambda pair: (pair[0], 1.0))
    for _ in range(ROUNDS):
        sums = shuffled(db.map_partitions(shares, links, ranks)).map_partitions(summed)
        ranks = sums.map(lambda pair: (pair[0], 0.15 + 0.85 * pair[1]))
    return keyed_answer(ranks.compute())


if __name__ == "__main__":
    # One pool for all jobs, forked so that workers need not import Dask again. Dask's default batches of six tasks
    # would put both partitions on one worker.
    with ProcessPoolExecutor(PARTS, multiprocessing.get_context("fork")) as pool:
        dask.config.set(scheduler="processes", pool=pool, chunksize=1)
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
                "trivial": lambda _: [db.from_sequence([14, 21, 88, 99, 455], npartitions=PARTS).fold(add).compute()],
            }
        )
