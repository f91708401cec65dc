"""`fda-assets sql`."""

import logging
import re
import sys
from argparse import ArgumentParser, Namespace

from fda_assets.cli.common import add_warehouse_flags, emit, warehouse_from
from fda_assets.common.errors import InputError, PipelineError
from fda_assets.common.vocabulary import SIMULATED

SHOWN_ROWS = 200
UNLIMITED = 10**9
# Reading the ledger takes time, so other queries go without it.
MENTIONS_THE_LEDGER = re.compile(
    r"\b(cases|answers|reviews|tables|information_schema|duckdb_\w+)\b", re.IGNORECASE
)

log = logging.getLogger(__name__)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("query", help='one query in DuckDB\'s SQL; try "show tables"')
    parser.add_argument("--csv", action="store_true", help="print every row as CSV")
    add_warehouse_flags(parser)


def main(args: Namespace) -> int:
    import duckdb

    from fda_assets.report import queries
    from fda_assets.warehouse.store.catalogue import open_catalogue

    if args.csv and args.json:
        raise InputError("Give --csv or --json, not both")
    warehouse = warehouse_from(args)
    with open_catalogue(warehouse) as connection:
        if connection.sql("select simulated from source_status").fetchall() == [(True,)]:
            log.warning(SIMULATED)
        ledger_error = None
        if MENTIONS_THE_LEDGER.search(args.query):
            from fda_assets.desk.cases.tables import ledger_tables

            try:
                for name, table in ledger_tables(warehouse)[0].items():
                    connection.register(name, table)
            except PipelineError as error:
                log.warning("Warning: there are no cases, answers or reviews, since %s", error)
                ledger_error = error
        try:
            result = queries.reading(connection, args.query)
            if args.json:
                emit(args, queries.records(result), "")
            elif args.csv:
                queries.write_csv(result, sys.stdout)
            elif sys.stdout.isatty():
                result.show(max_rows=SHOWN_ROWS)
            else:
                result.show(max_rows=UNLIMITED, max_width=UNLIMITED, max_col_width=UNLIMITED)
        except duckdb.Error as error:
            if ledger_error and isinstance(error, duckdb.CatalogException):
                raise ledger_error from None
            raise InputError(f"The query failed: {error}") from None
    return 0
