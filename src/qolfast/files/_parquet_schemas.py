"""Updates the copies of the schema that programs keep in a Parquet file's metadata.

Spark believes its copy, and does not see a column that is missing from it.
"""

from __future__ import annotations

import base64
import json
from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa

from qolfast.files._layout import Layout

_ARROW = b"ARROW:schema"
_AVRO = "fields", {"type": ["null", "double"], "default": None}
# By key: where the JSON lists the columns, and how it describes one of doubles.
_JSON: dict[bytes, tuple[str, dict[str, Any]]] = {
    b"org.apache.spark.sql.parquet.row.metadata": (
        "fields",
        {"type": "double", "nullable": True, "metadata": {}},
    ),
    b"pandas": ("columns", {"pandas_type": "float64", "numpy_type": "float64", "metadata": None}),
    b"parquet.avro.schema": _AVRO,
    b"avro.schema": _AVRO,
}


def utility_fields(layout: Layout) -> list[pa.Field]:
    """One for each of ``layout.added``, under the name that it has in the output."""
    names = dict(enumerate(layout.added)) | {i: layout.own[at] for at, i in layout.replaced.items()}
    return [pa.field(name, pa.float64()) for name in names.values()]


def _in_json(key: bytes, text: bytes, layout: Layout) -> bytes:
    where, double = _JSON[key]
    schema = json.loads(text)
    new = {field.name: {"name": field.name, **double} for field in utility_fields(layout)}
    if key == b"pandas":
        new = {name: column | {"field_name": name} for name, column in new.items()}
    columns = [new.pop(column["name"], column) for column in schema[where]]
    return json.dumps(schema | {where: [*columns, *new.values()]}).encode()


def _in_arrow(key: bytes, text: bytes, layout: Layout) -> bytes:
    schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(text)))
    if len(schema) != len(layout.own):
        raise ValueError("it describes another table")
    fields = layout.arrange(schema.field, utility_fields(layout))
    schema = pa.schema(fields, with_utilities(schema.metadata or {}, layout) or None)
    return base64.b64encode(schema.serialize())


def with_utilities(metadata: Mapping[bytes, bytes], layout: Layout) -> dict[bytes, bytes]:
    """A copy that cannot be understood is left out, so that readers go by the true schema."""
    edits: dict[bytes, Callable[[bytes, bytes, Layout], bytes]] = dict.fromkeys(_JSON, _in_json)
    edits[_ARROW] = _in_arrow
    updated = dict(metadata)
    for key in edits.keys() & updated.keys():
        try:
            updated[key] = edits[key](key, updated[key], layout)
        except (ValueError, LookupError, TypeError, OSError, pa.ArrowException):
            del updated[key]
    return updated
