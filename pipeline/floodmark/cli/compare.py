"""``floodmark compare``."""

from typing import Annotated

from typer import Argument, Option

from floodmark.cli import flags
from floodmark.cli.results import choose_format
from floodmark.formats.output import figure_or_dash, open_output, write_csv, write_json, write_table

_RANKING = "A run's id, what `warn` wrote, a table of ids, or FILE:COLUMN."


def compare(
    first: Annotated[str, Argument(help=_RANKING, metavar="RANKING")],
    second: Annotated[str, Argument(help="The ranking to compare it with.", metavar="RANKING")],
    without: Annotated[
        list[str] | None, Option(metavar="ID,ID", help="Landmarks to leave out of both.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="If it cannot be told, such as cp950.")
    ] = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    database: flags.Database = None,
) -> None:
    """Give Kendall's tau between two rankings of landmarks, overall and by district."""
    from floodmark.jobs.warn.compare import compare as run

    chosen = choose_format(format_, output)
    result = run(first, second, without=without or (), encoding=encoding, database=database)
    rows = [
        (None, result.landmark_count, result.tau, result.p_value),
        *((one.district, one.landmark_count, one.tau, one.p_value) for one in result.districts),
    ]
    with open_output(output) as out:
        if chosen == "json":
            write_json(result, out)
        elif chosen == "csv":
            write_csv(["district", "landmark_count", "tau", "p_value"], rows, out)
        else:
            shown = [
                (name or "(all)", count, figure_or_dash(tau, ".3f"), figure_or_dash(p_value, ".2g"))
                for name, count, tau, p_value in rows
            ]
            write_table(["District", "Landmarks", "Tau", "p"], shown, out, right=(1, 2, 3))
