"""A script's report under some [posttrade] settings."""

from contextlib import closing

from tests.support.surveillance_scripts import figures, report_data_of, rows_of


def report(name, *lines, settings=None, **selection):
    with closing(report_data_of(*lines)) as data:
        data.tables = {"posttrade": settings or {}}
        return rows_of(data, name, **selection)


def texts(rows, columns):
    """Each row's cells in those columns, as one text, with a dash for an empty cell."""
    cells = figures(rows, *columns.split())
    return [" ".join("-" if cell is None else str(cell) for cell in row) for row in cells]
