"""The queries in DuckDB, on two threads. Like threadfold, it is told the types of CSV columns."""

import common
import duckdb
from queries_sql import ACCESS_LINE, QUERIES, SORTED, digest_sql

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
        **{name: f"read_parquet({quoted(common.tpch_table(files, name))})" for name in common.TPCH_TABLES},
        **{name: csv(getattr(files, name), columns) for name, columns in common.JOIN_COLUMNS.items()},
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


def sort_save(files):
    return common.sorted_and_saved(
        lambda path: db.execute(f"COPY ({SORTED.format_map(tables(files))}) TO {quoted(path)}"),
        lambda path: db.execute(f"SELECT count(*), (SELECT id3 FROM {quoted(path)} LIMIT 1) FROM {quoted(path)}").fetchone(),
    )


common.run_requested({"sortSave": sort_save, **{name: job(name) for name in QUERIES}})
