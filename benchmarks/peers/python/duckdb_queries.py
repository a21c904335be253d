"""The queries in DuckDB, on two threads. Like threadfold, it is told the types of CSV columns."""

import common
import duckdb
from queries_sql import ACCESS_LINE, QUERIES, digest_sql

db = duckdb.connect(config={"threads": 2})
db.execute("SET enable_progress_bar = false")


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


def csv(path, columns, options="header = true"):
    types = ", ".join(f"{name}: '{kind}'" for name, kind in columns.items())
    return f"read_csv({quoted(path)}, auto_detect = false, {options}, columns = {{{types}}})"


def lines(path):
    return csv(path, {"line": "VARCHAR"}, "header = false, delim = '\t', quote = ''")


def tables(files):
    numbers = ", ".join(f"l_{name}: 'DOUBLE'" for name in ["quantity", "extendedprice", "discount", "tax"])
    fields = "['address', 'time', 'method', 'path', 'status', 'size']"
    return {
        "lineitem": f"read_parquet({quoted(files.lineitemParquet)})",
        "lineitem_csv": f"read_csv({quoted(files.lineitemCsv)}, types = {{{numbers}, l_shipdate: 'DATE'}})",
        "trips": f"read_parquet({quoted(files.trips)})",
        "groups": csv(files.groups, common.GROUP_COLUMNS),
        "measurements": csv(files.measurements, {"name": "VARCHAR", "reading": "DOUBLE"}, "header = false, delim = ';'"),
        "events": f"read_json({quoted(files.events)}, format = 'newline_delimited')",
        "requests": f"""(SELECT m.path, m.status, m.size::INT AS size
            FROM (SELECT regexp_extract(line, {quoted(ACCESS_LINE)}, {fields}) AS m FROM {lines(files.accessLog)}))""",
        "words": rf"(SELECT unnest(regexp_split_to_array(lower(line), '\W+')) AS word FROM {lines(files.prose)})",
    }


def job(name):
    return lambda files: db.execute(digest_sql(name, tables(files))).fetchone()


common.run_requested({name: job(name) for name in QUERIES})
