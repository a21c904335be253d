"""The queries in DuckDB, on two threads. Like threadfold, it is told the types of CSV columns."""

from pathlib import Path
from tempfile import TemporaryDirectory

import common
import duckdb
from queries_sql import ACCESS_LINE, DB_BENCHMARK, QUERIES, SORTED, TPCH, digest_sql

db = duckdb.connect(config={"threads": 2})
db.execute("SET enable_progress_bar = false")


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


def csv(path, columns, options="header = true"):
    types = ", ".join(f"{name}: '{kind}'" for name, kind in columns.items())
    return f"read_csv({quoted(path)}, auto_detect = false, {options}, columns = {{{types}}})"


def lines(path):
    return csv(path, {"line": "VARCHAR"}, "header = false, delim = '\t', quote = ''")


def db_benchmark_tables(files):
    schemas = {"groups": common.GROUP_COLUMNS, **common.JOIN_COLUMNS}
    return {name: csv(getattr(files, name), columns) for name, columns in schemas.items()}


def tables(files):
    numbers = ", ".join(f"l_{name}: 'DOUBLE'" for name in ["quantity", "extendedprice", "discount", "tax"])
    fields = "['address', 'time', 'method', 'path', 'status', 'size']"
    return {
        **{name: f"read_parquet({quoted(common.tpch_table(files, name))})" for name in common.TPCH_TABLES},
        **db_benchmark_tables(files),
        "lineitem_csv": f"read_csv({quoted(files.lineitemCsv)}, types = {{{numbers}, l_shipdate: 'DATE'}})",
        "trips": f"read_parquet({quoted(files.trips)})",
        "measurements": csv(files.measurements, {"name": "VARCHAR", "reading": "DOUBLE"}, "header = false, delim = ';'"),
        "events": f"read_json({quoted(files.events)}, format = 'newline_delimited')",
        "requests": f"""(SELECT m.path, m.status, m.size::INT AS size
            FROM (SELECT regexp_extract(line, {quoted(ACCESS_LINE)}, {fields}) AS m FROM {lines(files.accessLog)}))""",
        "words": rf"(SELECT unnest(regexp_split_to_array(lower(line), '\W+')) AS word FROM {lines(files.prose)})",
    }


def job(name, tables_of=tables):
    return lambda files: db.execute(digest_sql(name, tables_of(files))).fetchone()


def tpch_job(sql):
    """TPC-H's results are small, so the answer is every value of every row."""

    def run(inputs):
        files = {path.stem: f"read_parquet({quoted(str(path))})" for path in Path(inputs.folder).glob("*.parquet")}
        rows = db.execute(sql.format(scale=inputs.scale, **files)).fetchall()
        # The sum of no rows is NULL in SQL and 0 in threadfold. Q17 has no rows at scale 0.01.
        return [0 if value is None else value for row in rows for value in row]

    return run


def sort_save(files):
    return common.sorted_and_saved(
        lambda path: db.execute(f"COPY ({SORTED.format_map(tables(files))}) TO {quoted(path)}"),
        lambda path: db.execute(f"SELECT count(*), (SELECT id3 FROM {quoted(path)} LIMIT 1) FROM {quoted(path)}").fetchone(),
    )


def events_of(files):
    return f"read_json({quoted(files.events)}, format = 'newline_delimited')"


def latest_events(files):
    db.execute(f"CREATE TABLE latest AS SELECT unnest(arg_max(e, e.time)) FROM {events_of(files)} e GROUP BY e.user.id")
    return db.execute("SELECT count(*), sum(id + len(tags) + length(page.path)) FROM latest").fetchone()


def reshape_events(files):
    reshaped = f"""SELECT * EXCLUDE (user, device), unnest(device), e.user.id AS userId, e.user.country AS country
        FROM {events_of(files)} e WHERE type <> 'view'"""
    with TemporaryDirectory() as folder:
        db.execute(f"COPY ({reshaped}) TO {quoted(folder + '/out')} (FORMAT parquet, PARTITION_BY country)")
        return db.execute(f"SELECT sum(userId) FROM {quoted(folder + '/out/*/*.parquet')}").fetchone()


common.run_requested(
    {
        "latest-events": latest_events,
        "reshape-events": reshape_events,
        "sortSave": sort_save,
        **{name: job(name) for name in QUERIES},
        **{f"tpch:{name}": tpch_job(sql) for name, sql in TPCH.items()},
        **{f"db-benchmark:{name}": job(name, db_benchmark_tables) for name in DB_BENCHMARK},
    }
)
