"""``floodmark run`` and ``floodmark deliver``."""

import signal
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

from typer import Argument, Exit, Option

from floodmark.cli import flags
from floodmark.cli.logs import use_logs
from floodmark.cli.results import choose_format
from floodmark.errors import InputError
from floodmark.formats.output import open_output, write_csv, write_json
from floodmark.notes import logger
from floodmark.text import printable

if TYPE_CHECKING:
    from floodmark.jobs.scheduled.report import DeliveryReport, JobReport

ConfigFile: TypeAlias = Annotated[Path, Argument(metavar="CONFIG", help="The job's TOML file.")]
LogFormat: TypeAlias = Annotated[
    Literal["text", "json"],
    Option(envvar="FLOODMARK_LOG_FORMAT", help="Of the log, on standard error."),
]
Watch: TypeAlias = Annotated[bool, Option("--watch", help="Stay up, until SIGTERM or Ctrl-C.")]
NoDeliver: TypeAlias = Annotated[
    bool, Option("--no-deliver", help="Leave the webhooks to `floodmark deliver`.")
]

Preview: TypeAlias = Annotated[
    bool, Option("--preview", help="Show what the waiting results would send. Change nothing.")
]
_PREVIEW_COLUMNS = ("forecast", "landmark_id", "reason", "severity", "urgency", "headline")


def run(
    config: ConfigFile,
    watch: Watch = False,
    no_deliver: NoDeliver = False,
    log_format: LogFormat = "text",
    database: flags.Database = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
    preview: Preview = False,
) -> None:
    """Run the scheduled job: take in new results, update the alerts and deliver them."""
    use_logs(log_format, timed=watch)
    from floodmark.jobs.scheduled import job, report, watching
    from floodmark.jobs.scheduled.dispatch import read_or_alarm

    if preview:
        if watch:
            raise InputError("--preview makes one pass. Leave out --watch.")
        _preview(config, database, choose_format(format_, output), output)
        return
    if watch:
        watching.watch(config, database, _until_signalled(), delivers=not no_deliver)
        return
    chosen = choose_format(format_, output)
    delivers = not no_deliver
    done = job.run_once(read_or_alarm(config, database, delivers=delivers), delivers=delivers)
    sentence = _pass_line(done)
    if done.draft_count:
        sentence += f" Waiting for approval: {done.draft_count:,}."
    with open_output(output) as out:
        if chosen == "json":
            write_json(done, out)
        elif chosen == "csv":
            rows = (vars(result).values() for result in done.results)
            write_csv(list(report.TakenResult.__annotations__), rows, out)
        else:
            out.write(f"{sentence} {delivery_line(done)}".strip() + "\n")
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
            out.write((delivery_line(done) or "Nothing is waiting.") + "\n")
    if done.errors:
        raise Exit(2)


def _preview(config: Path, database: str | None, chosen: str, output: Path | None) -> None:
    from floodmark.jobs.scheduled.config import read_config
    from floodmark.jobs.scheduled.preview import preview

    done = preview(read_config(config, database))
    with open_output(output) as out:
        if chosen == "json":
            write_json(done, out)
        elif chosen == "csv":
            columns = (*_PREVIEW_COLUMNS, "description", "instruction")
            write_csv(columns, ([one[key] for key in columns] for one in done.messages), out)
        else:
            for one in done.messages:
                about = ", ".join(one[key] for key in ("reason", "severity", "urgency"))
                lines = f"[{about}] {one['headline']}", one["description"], one["instruction"]
                out.write("\n  ".join(printable(line) for line in lines if line) + "\n\n")
            out.write(f"Preview: nothing was sent or stored. {_pass_line(done)}\n")
    for error in done.errors:
        logger.error(error)
    if done.errors:
        raise Exit(2)


def _pass_line(done: "JobReport") -> str:
    states = [result.state for result in done.results]
    taken = ", ".join(f"{states.count(state)} {state}" for state in dict.fromkeys(states))
    return f"New results: {taken or 'none'}. Messages: {done.message_count:,}."


def _until_signalled() -> threading.Event:
    stopping = threading.Event()

    def stop(number: int, _frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)  # a second one ends it at once, which is safe too
        # Setting it here could deadlock on the lock of a wait that the signal broke into.
        threading.Thread(target=stopping.set).start()

    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, stop)
    return stopping


def delivery_line(done: "DeliveryReport") -> str:
    if not (done.delivered_count or done.pending_count or done.failed_count):
        return ""
    return (
        f"Delivered: {done.delivered_count:,}; waiting for a retry: {done.pending_count:,}; "
        f"given up: {done.failed_count:,}."
    )
