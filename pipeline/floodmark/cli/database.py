"""``floodmark db`` and ``floodmark doctor``."""

import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option, Typer

from floodmark.cli import flags
from floodmark.cli.results import choose_format, emit_record, emit_rows
from floodmark.text import printable

app = Typer(help="Look after the database.")


@app.command()
def start(
    empty: Annotated[
        bool, Option("--empty", help="Install no schema, and print the URL to restore a dump to.")
    ] = False,
    database: flags.Database = None,
) -> None:
    """Start the private database. Commands do so themselves when they need it."""
    from floodmark.jobs.admin.database import start_database

    print(start_database(database, empty=empty))


@app.command()
def stop() -> None:
    """Stop the private database."""
    from floodmark.jobs.admin.database import stop_database

    print(stop_database())


@app.command()
def status(
    database: flags.Database = None, format_: flags.RowsFormat = None, output: flags.Output = None
) -> None:
    """Say whether the database is up and what it holds, without starting it."""
    from floodmark.jobs.admin.database import database_status

    chosen = choose_format(format_, output)
    found = database_status(database)
    emit_record(found, found.sentence(), chosen, output)


@app.command()
def upgrade(database: flags.Database = None) -> None:
    """Install the schema or bring it up to date, in one transaction."""
    from floodmark.jobs.admin.database import upgrade_database

    print(upgrade_database(database))


@app.command()
def url(database: flags.Database = None) -> None:
    """Print the URL for psql or QGIS, with any password masked, once the database is up."""
    from floodmark.jobs.admin.database import database_url

    print(database_url(database))


@app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
def shell(context: Context, database: flags.Database = None) -> None:
    """Open psql on the database. Other arguments, such as -c QUERY, go to psql."""
    from floodmark.jobs.admin.database import psql_command

    program, environment = psql_command(database)
    sys.stderr.flush()
    os.execve(program, [program, *context.args], environment)


@app.command()
def backup(
    file: Annotated[Path, Argument(help="Replaced only once the new backup is whole.")],
    whole: Annotated[bool, Option("--all", help="Tables that are not Floodmark's too.")] = False,
    database: flags.Database = None,
) -> None:
    """Write all of Floodmark's data to one file. Jobs can run meanwhile."""
    from floodmark.jobs.admin.backup import back_up

    print(printable(back_up(database, file, whole=whole)))


@app.command()
def restore(
    file: Annotated[Path, Argument(help="A file from `floodmark db backup`.")],
    database: flags.Database = None,
) -> None:
    """Fill a new database from a backup, and bring its schema up to date."""
    from floodmark.jobs.admin.backup import restore

    print(printable(restore(database, file)))


@app.command()
def prune(
    keep_days: Annotated[float, Option(min=0, max=1e5, help="Keep runs this recent.")] = 30,
    keep_runs: Annotated[int, Option(min=1, help="And this many of each forecast's newest.")] = 10,
    keep_alert_days: Annotated[
        float | None,
        Option(min=0, max=1e5, help="Keep ended alerts this long. Default: keep all."),
    ] = None,
    keep_rain_days: Annotated[
        float | None,
        # A scenario can look back three weeks.
        Option(min=30, max=1e5, help="Cut each rain record to its last days. Default: keep all."),
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would go.")] = False,
    database: flags.Database = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
) -> None:
    """Drop old runs, and the indexes and versions of sets that nothing uses any more."""
    from floodmark.jobs.admin.prune import prune_database

    chosen = choose_format(format_, output)
    gone = prune_database(
        database,
        keep_days=keep_days,
        keep_runs=keep_runs,
        keep_alert_days=keep_alert_days,
        keep_rain_days=keep_rain_days,
        dry_run=dry_run,
    )
    sentence = (
        f"{'Would drop' if dry_run else 'Dropped'} runs: {gone.run_count:,}; "
        f"indexes: {gone.index_count:,}; sets: {gone.dataset_count:,}; "
        f"alerts: {gone.alert_count:,}; rain readings: {gone.reading_count:,}."
    )
    emit_record(gone, sentence, chosen, output)


def doctor(
    database: flags.Database = None, format_: flags.RowsFormat = None, output: flags.Output = None
) -> None:
    """Check this installation and its database, and say how to mend what is wrong."""
    from floodmark.jobs.admin.doctor import examine

    chosen = choose_format(format_, output)
    findings = examine(database)
    emit_rows("checks", [vars(finding) for finding in findings], chosen, output)
    if any(finding.status == "failed" for finding in findings):
        raise Exit(1)
