"""Parquet files, read by pyarrow."""

import io
import json
from functools import partial
from typing import IO, Any

from ...utilities.extras import require
from ..raw_table import Column, RawTable, check_bytes, check_size, upper_keys
from .serialized import restore, yaml_keywords


def _keywords(file: Any) -> dict[str, Any]:
    """Return the plain metadata, with what pandas and astropy keep in it."""
    stored = file.schema_arrow.metadata or {}
    keywords = upper_keys(
        {
            key.decode(errors="replace"): value.decode(errors="replace")
            for key, value in stored.items()
        }
    )
    keywords |= upper_keys(json.loads(keywords.get("PANDAS_ATTRS", "{}")))
    if "TABLE_META_YAML" in keywords:
        keywords |= yaml_keywords(keywords["TABLE_META_YAML"])
    return keywords


def parquet_keywords(stream: IO[bytes]) -> dict[str, Any]:
    """Return the metadata of a file."""
    return _keywords(require("pyarrow.parquet", "parquet").ParquetFile(stream))


def _cells(file: Any, name: str) -> Any:
    # One row may hold long lists, and repeated values take no room until they are read.
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    chunks = [group.column(n) for group in groups for n in range(group.num_columns)]
    own = [chunk for chunk in chunks if f"{chunk.path_in_schema}.".startswith(f"{name}.")]
    check_bytes(sum(max(8 * chunk.num_values, chunk.total_uncompressed_size) for chunk in own))
    return file.read([name], use_threads=False).column(name).to_numpy()


def read_parquet(content: bytes) -> RawTable:
    """Read a Parquet file, as pandas, astropy or anything else wrote it."""
    file = require("pyarrow.parquet", "parquet").ParquetFile(io.BytesIO(content))
    check_size(file.metadata.num_rows)
    # pandas stores its index last, where a CSV file has it first.
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    columns = [
        Column("" if name.startswith("__index_level") else name, partial(_cells, file, name))
        for name in sorted(file.schema_arrow.names, key=lambda name: name not in index)
    ]
    return restore(RawTable(columns, file.metadata.num_rows, _keywords(file)))
