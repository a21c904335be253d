"""The workloads in DuckDB's SQL, on two threads. It runs no function of the user's."""

import common
import duckdb
from common import LINKS_PER_PAGE, ROUNDS

db = duckdb.connect(config={"threads": 2})
db.execute("SET enable_progress_bar = false")
db.execute("CREATE MACRO scatter(i) AS (i * 2654435761) & 4294967295")
RATINGS = """read_csv(?, header = true, auto_detect = false,
    columns = {userId: 'INTEGER', movieId: 'INTEGER', rating: 'DOUBLE', timestamp: 'BIGINT'})"""


def one(sql, *parameters):
    return db.execute(sql, parameters).fetchone()


def keyed(sql, *parameters):
    return one(f"SELECT count(*), sum(value * (key % 100 + 1)) FROM ({sql}) AS t(key, value)", *parameters)


def word_count(inputs):
    return one(
        """SELECT count(*), sum(n), sum(n * n * length(word)) FROM (
               SELECT word, count(*) AS n FROM (
                   SELECT unnest(string_split(line, ' ')) AS word
                   FROM read_csv(?, header = false, auto_detect = false, columns = {line: 'VARCHAR'})
               ) GROUP BY word)""",
        inputs.wordsFile,
    )


def numbers(count):
    # range() is read by one thread, and a table by all.
    db.execute(f"CREATE OR REPLACE TEMP TABLE numbers AS SELECT range AS i FROM range({count})")
    return "numbers"


def pipeline(inputs):
    half = inputs.integers // 2
    integers = f"SELECT range AS i FROM range({half}) UNION ALL SELECT range FROM range({half}, {inputs.integers})"
    return one(f"SELECT sum(n) FROM (SELECT i % 1000 * 3 AS n FROM ({integers})) WHERE n % 2 = 0")


def many_keys(inputs):
    counts = f"SELECT count(*) AS n FROM {numbers(inputs.pairs)} GROUP BY scatter(i) % {inputs.keys}"
    return one(f"SELECT count(*), sum(n * n) FROM ({counts})")


def join(inputs):
    rows = inputs.joinRows
    source = numbers(rows)
    return one(
        f"""SELECT sum(a * b)
            FROM (SELECT i * 7919 % {rows} AS key, i % 1000 AS a FROM {source})
            JOIN (SELECT i * 104729 % {rows} AS key, i % 7 AS b FROM {source}) USING (key)"""
    )


def sort(inputs):
    source = numbers(inputs.sortRows)
    db.execute(f"CREATE OR REPLACE TEMP TABLE sorted AS SELECT scatter(i) AS key, i FROM {source} ORDER BY key")
    return one(
        """SELECT count(*), first(key), last(key), count(*) FILTER (key < before)
           FROM (SELECT key, lag(key) OVER () AS before FROM sorted)"""
    )


def page_rank(inputs):
    pages = inputs.pages
    db.execute(
        f"""CREATE OR REPLACE TEMP TABLE links AS
            SELECT i % {pages} AS page, (scatter(i) % {pages}) * ((scatter(i) >> 11) % {pages}) // {pages} AS target
            FROM {numbers(pages * LINKS_PER_PAGE)}"""
    )
    db.execute("CREATE OR REPLACE TEMP TABLE degrees AS SELECT page, count(*) AS degree FROM links GROUP BY page")
    db.execute("CREATE OR REPLACE TEMP TABLE ranks AS SELECT page, 1::DOUBLE AS rank FROM degrees")
    for _ in range(ROUNDS):
        db.execute(
            """CREATE OR REPLACE TEMP TABLE ranks AS
               SELECT target AS page, 0.15 + 0.85 * sum(share) AS rank
               FROM links JOIN (SELECT page, rank / degree AS share FROM ranks JOIN degrees USING (page)) USING (page)
               GROUP BY target"""
        )
    return keyed("FROM ranks")


common.run_requested(
    {
        "pipeline": pipeline,
        "wordCount": word_count,
        "ratings": lambda inputs: keyed(f"SELECT userId, avg(rating) FROM {RATINGS} GROUP BY 1", inputs.ratingsFile),
        "manyKeys": many_keys,
        "median": lambda inputs: keyed(f"SELECT userId, median(rating) FROM {RATINGS} GROUP BY 1", inputs.ratingsFile),
        "join": join,
        "sort": sort,
        "pageRank": page_rank,
        "trivial": lambda _: one("SELECT sum(n) FROM unnest([14, 21, 88, 99, 455]) AS t(n)"),
    }
)
