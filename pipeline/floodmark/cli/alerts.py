"""``floodmark alerts``."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option, Typer

from floodmark.cli import flags
from floodmark.cli.results import choose_format
from floodmark.cli.scheduled import ConfigFile, NoDeliver, delivery_line
from floodmark.errors import InputError
from floodmark.formats.output import open_output, write_csv, write_json, write_table
from floodmark.text import counted

if TYPE_CHECKING:
    from floodmark.jobs.scheduled.report import DeliveryReport

app = Typer(help="See and cancel the scheduled job's alerts, and replay failed deliveries.")


@app.command("list")
def list_(
    all_: Annotated[bool, Option("--all", help="Those that have ended too.")] = False,
    database: flags.Database = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
) -> None:
    """List the active alerts."""
    from floodmark.jobs.scheduled import operate

    chosen = choose_format(format_, output)
    columns: Sequence[str] = operate.ALERT_COLUMNS
    if chosen == "table":
        columns = [*columns[:8], "expires_at"]
    _emit("alerts", columns, operate.list_alerts(database, ended_too=all_), chosen, output)


@app.command()
def cancel(
    config: ConfigFile,
    alerts: Annotated[
        list[str] | None, Argument(metavar="ALERT...", help="Alert ids, or messages' identifiers.")
    ] = None,
    all_: Annotated[bool, Option("--all", help="Every active alert of this job.")] = False,
    note: Annotated[str | None, Option(help="The reason, published in the message.")] = None,
    no_deliver: NoDeliver = False,
    database: flags.Database = None,
) -> None:
    """Withdraw alerts. One comes back only if its flood gets more severe, or ends and returns."""
    from floodmark.jobs.scheduled import operate
    from floodmark.jobs.scheduled.config import read_config
    from floodmark.jobs.scheduled.delivery import deliver

    if bool(alerts) == all_:
        raise InputError("Give either the ids that `floodmark alerts list` shows, or --all.")
    job = read_config(config, database)
    print(f"Cancelled {counted(operate.cancel(job, alerts or None, note), 'alert')}.")
    try:
        operate.publish(job)
    finally:  # a folder that cannot be written holds up no webhook
        if job.receivers and not no_deliver:
            _say_delivered(deliver(job.database, job=job.name))


@app.command()
def failures(
    database: flags.Database = None, format_: flags.RowsFormat = None, output: flags.Output = None
) -> None:
    """List the deliveries that have failed for good, or are being retried."""
    from floodmark.jobs.scheduled import operate

    chosen = choose_format(format_, output)
    _emit("failures", operate.FAILURE_COLUMNS, operate.list_failures(database), chosen, output)


@app.command()
def replay(
    webhook: Annotated[str | None, Option(metavar="NAME", help="Default: all.")] = None,
    expired: Annotated[bool, Option("--expired", help="Messages that have expired too.")] = False,
    no_deliver: NoDeliver = False,
    database: flags.Database = None,
) -> None:
    """Enable webhooks again, and send them what has not got through."""
    from floodmark.jobs.scheduled import operate
    from floodmark.jobs.scheduled.delivery import deliver

    queued, left = operate.replay(database, webhook, expired_too=expired)
    print(f"Queued {counted(queued, 'message')} again.")
    if left:
        why = "overtaken by a later message" + ("" if expired else ", or expired (see --expired)")
        print(f"Left out {left:,}: {why}.")
    if queued and not no_deliver:
        _say_delivered(deliver(database))


@app.command()
def retire(
    name: Annotated[str, Argument(help="The name in its config.")], database: flags.Database = None
) -> None:
    """Stop expecting a job that is no longer run, so that it does not count as stale."""
    from floodmark.jobs.scheduled import operate

    operate.retire(database, name)
    print(f"{name} is retired, until it runs again.")


def _say_delivered(done: "DeliveryReport") -> None:
    if sentence := delivery_line(done):
        print(sentence)
    if done.errors:
        raise Exit(2)


def _emit(
    key: str,
    columns: Sequence[str],
    rows: Sequence[Mapping[str, Any]],
    format_: str,
    output: Path | None,
) -> None:
    cells = [[row[column] for column in columns] for row in rows]
    with open_output(output) as out:
        if format_ == "json":
            write_json({key: rows}, out)
        elif format_ == "csv":
            write_csv(columns, cells, out)
        elif rows:
            write_table(columns, ([_shown(cell) for cell in row] for row in cells), out)
        else:
            out.write(f"No {key}.\n")


def _shown(cell: object) -> object:
    return cell.astimezone().isoformat(" ", "seconds") if isinstance(cell, datetime) else cell
