"""Parquet's columns, within the limits. A few kilobytes there can decode to gigabytes."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fda_assets.common.errors import InputError
from fda_assets.ingest.readers import limits
from fda_assets.ingest.readers.fields import SAMPLE_COLUMNS, SAMPLE_ROWS, Field, arrange

BATCH_BYTES = 64 * limits.MB


def parquet_rows(
    path: Path, data: bytes, fields: Sequence[Field], most: limits.TableLimits
) -> tuple[list[str], Iterable[tuple[int, Sequence[Any]]]]:
    """The header and the rows. Of a column that no field reads, only a sample is decoded."""
    file = ParquetColumns(path, data, most)
    wanted = arrange(file.names, fields).indices
    columns = [file.values(name) if at in wanted else [] for at, name in enumerate(file.names)]
    for at in set(range(len(columns))[:SAMPLE_COLUMNS]) - wanted:
        with suppress(InputError):
            columns[at] = file.values(file.names[at], SAMPLE_ROWS)
    return file.names, enumerate(zip_longest(*columns), 1)


class ParquetColumns:
    """Counts what has been decoded, over all of the columns that are read."""

    def __init__(self, path: Path, data: bytes, most: limits.TableLimits) -> None:
        self.path, self.data, self.most, self.decoded_bytes = path, data, most, 0
        with self._refusing():
            self.file = file = pq.ParquetFile(io.BytesIO(data))
            self.metadata, self.names = file.metadata, file.schema_arrow.names
            self.groups = [self.metadata.row_group(each) for each in range(file.num_row_groups)]
        self.rows = self.metadata.num_rows
        limits.require_rows(path, self.rows, most.rows)
        stored = sum(group.total_byte_size for group in self.groups)
        limits.require_size(path, stored, most.size)

    def values(self, name: str, most: int | None = None) -> list[Any]:
        """Nothing is expanded before the whole column is known to fit."""
        with self._refusing():
            arrays, rows = [], 0
            for array in self._arrays(name):
                arrays.append(array[: most and most - rows])
                self._count(self._text_bytes(arrays[-1]))
                if (rows := rows + len(arrays[-1])) == most:
                    break
            return [value for array in arrays for value in array.to_pylist()]

    def _arrays(self, name: str) -> Iterator[pa.Array]:
        # Text comes as a dictionary, which each batch would copy, so a row group is one batch.
        schema, batch_size, as_dictionary = self.metadata.schema, max(self.rows, 1), []
        for index in range(len(schema)):
            leaf = schema.column(index)
            if leaf.path != name and not leaf.path.startswith(f"{name}."):
                continue
            chunks = self._chunks(index)
            # A run of equal values is stored once, however long it is.
            if leaf.max_repetition_level or leaf.length > 0:
                self._count(sum(chunk.num_values for chunk in chunks) * max(leaf.length, 8))
            if any(each.startswith("DELTA") for chunk in chunks for each in chunk.encodings):
                # Such a value may repeat the one before it, but is no longer than its chunk.
                longest = max(chunk.total_uncompressed_size for chunk in chunks)
                batch_size = min(batch_size, max(BATCH_BYTES // longest, 8))
            else:
                as_dictionary.append(leaf.path)
        file = pq.ParquetFile(io.BytesIO(self.data), read_dictionary=as_dictionary)
        for group in range(len(self.groups)):
            for batch in file.iter_batches(batch_size, [group], [name]):
                yield batch.column(0)

    def _chunks(self, index: int) -> list[pq.ColumnChunkMetaData]:
        """Arrow aborts the process if asked about a damaged chunk, but raises if it reads one."""
        leaf = self.metadata.schema.column(index)
        if leaf.max_repetition_level:  # even one row could be huge, so keep none
            self.file.reader.scan_contents([index], batch_size=64)
        else:
            for group in range(len(self.groups)):
                next(self.file.reader.iter_batches(1, [group], [index]), None)
        return [group.column(index) for group in self.groups]

    def _text_bytes(self, array: pa.Array) -> int:
        if isinstance(array, pa.ExtensionArray):
            return self._text_bytes(array.storage)
        if isinstance(array, pa.StructArray):
            return sum(map(self._text_bytes, array.flatten()))
        if pa.types.is_nested(array.type):
            return self._text_bytes(array.values)
        is_coded = isinstance(array, pa.DictionaryArray)
        distinct = array.dictionary if is_coded else array
        if not any(word in str(distinct.type) for word in ("string", "binary")):
            return 0
        lengths = pc.binary_length(distinct.cast(pa.large_binary()))
        limits.require_cell(self.path, pc.max(lengths).as_py() or 0)
        return int(pc.sum(lengths.take(array.indices) if is_coded else lengths).as_py() or 0)

    def _count(self, size: int) -> None:
        self.decoded_bytes += size
        limits.require_size(self.path, self.decoded_bytes, self.most.size)

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (pa.ArrowException, OSError, OverflowError, ValueError) as error:
            raise InputError(
                f"{self.path} does not open as Parquet ({error}): save it again"
            ) from None
