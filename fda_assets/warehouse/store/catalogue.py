"""`fda.duckdb`: every table in one file that any DuckDB client opens."""

import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import pyarrow as pa

from fda_assets.common.errors import InputError
from fda_assets.warehouse.store.schema import Column
from fda_assets.warehouse.store.warehouse import CATALOGUE, CLIENT_LOG, Warehouse

Described = tuple[str, Sequence[Column]]


def write_catalogue(
    path: Path, read: Callable[[str], pa.Table], tables: Mapping[str, Described]
) -> None:
    """Copy the tables in, with their descriptions. Views would break when the folder moves."""
    # Small blocks, since most tables are tiny; an old storage version, so that old clients open it.
    options = "block_size 16384, storage_version 'v1.2.0'"
    with _disk_errors(path), duckdb.connect() as connection:
        connection.execute(f"attach {_quoted(str(path))} as fda ({options}); use fda; begin")
        for name, (description, columns) in tables.items():
            connection.register("rows", read(name))
            comments = [f'comment on table "{name}" is {_quoted(description)}'] + [
                f'comment on column "{name}"."{column.name}" is {_quoted(column.meaning)}'
                for column in columns
            ]
            connection.execute(";".join([f'create table "{name}" as from rows', *comments]))
        connection.execute("commit; checkpoint fda")


def open_catalogue(warehouse_dir: Path | str) -> duckdb.DuckDBPyConnection:
    """A connection that can change nothing, neither in the warehouse nor in any other file."""
    path = Warehouse(Path(warehouse_dir)).root / CATALOGUE
    if not path.is_file():
        raise InputError(
            f"There is no {path}. Build it with `fda-assets run`, or name another with --source "
            "or --warehouse"
        )
    # Attaching to a private instance sees the newest file even if this process holds an older one.
    connection = duckdb.connect(config={"temp_directory": ""})
    try:
        with _without_log(path) as as_published:
            connection.execute(f"attach {_quoted(str(as_published))} as fda (read_only); use fda")
    except duckdb.Error as error:
        connection.close()
        raise InputError(
            f"{path} does not open: {error}. Close any client that has it open for writing; if it "
            "is damaged, `fda-assets run` rebuilds it"
        ) from None
    connection.execute(
        "set enable_progress_bar = false; set enable_external_access = false;"
        "set lock_configuration = true"
    )
    return connection


def described_tables(catalogue: duckdb.DuckDBPyConnection) -> dict[str, Described]:
    """Each table's description and columns, as `write_catalogue` was given them."""
    rows = catalogue.sql("""
        select t.table_name, t.comment,
               list([column_name, data_type, c.comment] order by column_index)
        from duckdb_tables() t join duckdb_columns() c using (database_oid, table_oid) group by all
        order by all
    """).fetchall()
    return {
        table: (about, [Column(name, kind.lower(), meaning) for name, kind, meaning in columns])
        for table, about, columns in rows
    }


@contextmanager
def _without_log(path: Path) -> Iterator[Path]:
    """DuckDB replays the log of a client that wrote to the file, and has no switch for that."""
    if not path.with_name(CLIENT_LOG).exists():
        yield path
        return
    with TemporaryDirectory() as folder:
        yield Path(shutil.copy(path, folder))


@contextmanager
def _disk_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
        raise OSError(f"Cannot write {CATALOGUE}: {error}") from None


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
