"""``floodmark run``, ``floodmark deliver`` and ``floodmark alerts``."""

import signal
import threading
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from typer import Argument, Exit, Option, Typer

from floodmark.cli import flags
from floodmark.cli.logs import use_logs
from floodmark.cli.results import choose_format
from floodmark.errors import InputError
from floodmark.formats.output import open_output, write_csv, write_json, write_table
from floodmark.text import counted

if TYPE_CHECKING:
    from floodmark.jobs.scheduled.report import DeliveryReport

app = Typer(help="See and cancel the scheduled job's alerts, and replay failed deliveries.")

ConfigFile: TypeAlias = Annotated[Path, Argument(metavar="CONFIG", help="The job's TOML file.")]
LogFormat: TypeAlias = Annotated[
    Literal["text", "json"],
    Option(envvar="FLOODMARK_LOG_FORMAT", help="Of the log, on standard error."),
]
Watch: TypeAlias = Annotated[bool, Option("--watch", help="Stay up, until SIGTERM or Ctrl-C.")]
NoDeliver: TypeAlias = Annotated[
    bool, Option("--no-deliver", help="Leave the webhooks to `floodmark deliver`.")
]


def run(
    config: ConfigFile,
    watch: Watch = False,
    no_deliver: NoDeliver = False,
    log_format: LogFormat = "text",
    database: flags.Database = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
) -> None:
    """Run the scheduled job: take in new results, update the alerts and deliver them."""
    use_logs(log_format, timed=watch)
    from floodmark.jobs.scheduled import job, report, watching
    from floodmark.jobs.scheduled.config import read_config

    if watch:
        watching.watch(config, database, _until_signalled(), delivers=not no_deliver)
        return
    chosen = choose_format(format_, output)
    done = job.run_once(read_config(config, database), delivers=not no_deliver)
    states = [result.state for result in done.results]
    taken = ", ".join(f"{states.count(state)} {state}" for state in dict.fromkeys(states))
    sentence = f"New results: {taken or 'none'}. Messages: {done.message_count:,}."
    with open_output(output) as out:
        if chosen == "json":
            write_json(done, out)
        elif chosen == "csv":
            rows = (vars(result).values() for result in done.results)
            write_csv(list(report.TakenResult.__annotations__), rows, out)
        else:
            out.write(f"{sentence} {_deliveries(done)}".strip() + "\n")
    if done.errors:
        raise Exit(2)


def deliver(
    watch: Watch = False,
    wait: Annotated[
        float, Option(min=0, max=86_400, metavar="SECONDS", help="How long to stay for retries.")
    ] = 10,
    log_format: LogFormat = "text",
    database: flags.Database = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
) -> None:
    """Send the messages that are waiting in the outbox to their webhooks."""
    use_logs(log_format, timed=watch)
    from floodmark.jobs.scheduled import delivery

    if watch:
        delivery.keep_delivering(database, _until_signalled())
        return
    chosen = choose_format(format_, output)
    done = delivery.deliver(database, wait)
    counts = {key: value for key, value in vars(done).items() if key != "errors"}
    with open_output(output) as out:
        if chosen == "json":
            write_json(done, out)
        elif chosen == "csv":
            write_csv(list(counts), [counts.values()], out)
        else:
            out.write((_deliveries(done) or "Nothing is waiting.") + "\n")
    if done.errors:
        raise Exit(2)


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
    if job.webhooks and not no_deliver:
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


def _until_signalled() -> threading.Event:
    stopping = threading.Event()

    def stop(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second one ends it at once, which is safe too
        # Setting it here could deadlock on the lock of a wait that the signal broke into.
        threading.Thread(target=stopping.set).start()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    return stopping


def _deliveries(done: "DeliveryReport") -> str:
    if not (done.delivered_count or done.pending_count or done.failed_count):
        return ""
    return (
        f"Delivered: {done.delivered_count:,}; waiting for a retry: {done.pending_count:,}; "
        f"given up: {done.failed_count:,}."
    )


def _say_delivered(done: "DeliveryReport") -> None:
    if sentence := _deliveries(done):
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
