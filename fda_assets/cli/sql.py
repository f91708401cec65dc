"""`fda-assets sql`."""

import logging
from argparse import ArgumentParser, Namespace

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from
from fda_assets.errors import InputError
from fda_assets.vocabulary import SIMULATED

SHOWN_ROWS = 200

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("query", help='one query in DuckDB\'s SQL; try "show tables"')
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    import duckdb

    from fda_assets.warehouse.store.catalogue import open_catalogue

    with open_catalogue(warehouse_from(args)) as connection:
        if connection.sql("select simulated from source_status").fetchall() == [(True,)]:
            log.warning(SIMULATED)
        try:
            kinds = [statement.type for statement in connection.extract_statements(args.query)]
            if kinds not in ([duckdb.StatementType.SELECT], [duckdb.StatementType.EXPLAIN]):
                raise InputError("`sql` only reads: give it one query, such as a SELECT")
            result = connection.sql(args.query)
            if args.json and len(set(result.columns)) < len(result.columns):
                raise InputError("Two columns have one name, which JSON cannot hold: rename one")
            if args.json:
                emit(args, result.to_arrow_table().to_pylist(), "")
            else:
                result.show(max_rows=SHOWN_ROWS, max_width=None)
        except duckdb.Error as error:
            raise InputError(f"The query failed: {error}") from None
    return 0
