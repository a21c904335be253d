"""Makes the inputs of the suite --tables that come from other tools, and opens a Delta table with deltalake."""

import json
import os

from common import run_requested

LOG_SCHEMA = {"type": "struct", "fields": [{"name": "id", "type": "long", "nullable": True, "metadata": {}}]}


def prepare(inputs):
    import fastavro
    import pyarrow
    from deltalake import DeltaTable

    table = pyarrow.ipc.open_file(inputs.arrow).read_all()
    fields = [{"name": field.name, "type": "string" if field.type == "string" else "double"} for field in table.schema]
    with open(inputs.avro, "wb") as file:
        rows = (row for batch in table.to_batches() for row in batch.to_pylist())
        fastavro.writer(file, {"type": "record", "name": "Row", "fields": fields}, rows)

    # Opening a table reads only its log, so the data files need not exist.
    os.makedirs(f"{inputs.longLog}/_delta_log")
    metadata = {"id": "1", "format": {"provider": "parquet", "options": {}}, "schemaString": json.dumps(LOG_SCHEMA)}
    creation = [
        {"protocol": {"minReaderVersion": 1, "minWriterVersion": 2}},
        {"metaData": {**metadata, "partitionColumns": [], "configuration": {}}},
    ]
    for version in range(inputs.commits):
        stats = {"numRecords": 1, "minValues": {"id": version}, "maxValues": {"id": version}, "nullCount": {"id": 0}}
        add = {"path": f"part-{version}.parquet", "partitionValues": {}, "size": 1000, "modificationTime": version}
        actions = [*(creation if version == 0 else []), {"add": {**add, "dataChange": True, "stats": json.dumps(stats)}}]
        with open(f"{inputs.longLog}/_delta_log/{version:020}.json", "w") as file:
            file.writelines(json.dumps(action) + "\n" for action in actions)
        if version == inputs.commits - 10:
            DeltaTable(inputs.longLog).create_checkpoint()
    return []


def open_table(inputs):
    from deltalake import DeltaTable

    return [len(DeltaTable(inputs.longLog).file_uris())]


run_requested({"prepare": prepare, "open": open_table})
