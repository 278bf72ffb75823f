"""``floodmark alerts``."""

import sys
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO, TypeAlias

from typer import Argument, Exit, Option, Typer, confirm

from floodmark.cli import flags
from floodmark.cli.results import choose_format
from floodmark.cli.scheduled import ConfigFile, NoDeliver, delivery_line
from floodmark.errors import InputError
from floodmark.formats.output import open_output, write_csv, write_json, write_table
from floodmark.text import counted, printable

if TYPE_CHECKING:
    from floodmark.jobs.scheduled.approval import Draft, Wanted
    from floodmark.jobs.scheduled.report import DeliveryReport

app = Typer(help="See, approve and cancel the job's alerts, and test and replay their delivery.")

DraftIds: TypeAlias = Annotated[
    list[int] | None, Argument(metavar="ID...", help="As `floodmark alerts pending` shows them.")
]
AllDrafts: TypeAlias = Annotated[
    bool, Option("--all", help="All that wait. Refused if any has come since you read them.")
]
By: TypeAlias = Annotated[
    str | None, Option(metavar="NAME", help="Who decides, for the record. Default: the login.")
]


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
    by: By = None,
    no_deliver: NoDeliver = False,
    database: flags.Database = None,
) -> None:
    """Withdraw alerts. One comes back only if its flood gets worse, or ends and returns."""
    from floodmark.jobs.scheduled import approval, operate
    from floodmark.jobs.scheduled.config import read_config

    if bool(alerts) == all_:
        raise InputError("Give either the ids that `floodmark alerts list` shows, or --all.")
    job = read_config(config, database)
    count = operate.cancel(job, alerts or None, note, by or approval.login())
    print(f"Cancelled {counted(count, 'alert')}.")
    _say_delivered(operate.send(job, delivers=not no_deliver))


@app.command()
def pending(
    config: ConfigFile,
    database: flags.Database = None,
    format_: flags.RowsFormat = None,
    output: flags.Output = None,
) -> None:
    """Show the drafts that wait for approval, as they would be read."""
    from floodmark.jobs.scheduled.approval import Draft, pending_alerts

    chosen = choose_format(format_, output)
    drafts = pending_alerts(config, database=database)
    if chosen == "table" and drafts:
        with open_output(output) as out:
            _write_drafts(drafts, out)
    else:
        columns = [name for name in Draft.__annotations__ if name != "words"]
        _emit("drafts", columns, list(map(vars, drafts)), chosen, output)


@app.command()
def approve(
    config: ConfigFile,
    ids: DraftIds = None,
    all_: AllDrafts = False,
    by: By = None,
    no_deliver: NoDeliver = False,
    database: flags.Database = None,
) -> None:
    """Release drafts, and deliver them."""
    from floodmark.jobs.scheduled import approval, operate
    from floodmark.jobs.scheduled.config import read_config

    wanted, job = _wanted(ids, all_), read_config(config, database)
    is_blind = all_ and sys.stdin is not None and sys.stdin.isatty() and not approval.has_read(job)
    if is_blind and (drafts := approval.pending(job)):
        _write_drafts(drafts, sys.stdout)
        confirm("Release them all?", abort=True)
    print(f"Approved {counted(len(approval.answer(job, wanted, by, approves=True)), 'draft')}.")
    _say_delivered(operate.send(job, delivers=not no_deliver))


@app.command()
def reject(
    config: ConfigFile,
    ids: DraftIds = None,
    all_: AllDrafts = False,
    by: By = None,
    database: flags.Database = None,
) -> None:
    """Drop drafts unsent. What people were last told stays in force."""
    from floodmark.jobs.scheduled.approval import reject_alerts

    rejected = reject_alerts(config, _wanted(ids, all_), by=by, database=database)
    print(f"Rejected {counted(len(rejected), 'draft')}.")


@app.command("test")
def trial(
    config: ConfigFile,
    names: Annotated[
        list[str] | None, Argument(metavar="NAME...", help="Subscribers or webhooks.")
    ] = None,
    all_: Annotated[bool, Option("--all", help="Every one of this job.")] = False,
) -> None:
    """Send a test message, to prove a channel before the storm. It exits 1 if any fails."""
    from floodmark.jobs.scheduled import operate
    from floodmark.jobs.scheduled.config import read_config

    if bool(names) == all_:
        raise InputError("Give either the names of subscribers or webhooks, or --all.")
    has_failed = False
    for name, error in operate.send_trials(read_config(config), names or None):
        print(f"{name}: failed: {error.rstrip('.')}." if error else f"{name}: sent.", flush=True)
        has_failed |= bool(error)
    if has_failed:
        raise Exit(1)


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
    webhook: Annotated[
        str | None, Option("--webhook", "--subscriber", metavar="NAME", help="Default: all.")
    ] = None,
    expired: Annotated[bool, Option("--expired", help="Messages that have expired too.")] = False,
    no_deliver: NoDeliver = False,
    database: flags.Database = None,
) -> None:
    """Enable webhooks again, and send webhooks and subscribers what has not got through."""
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


def _wanted(ids: list[int] | None, all_: bool) -> "Wanted":
    if bool(ids) == all_:
        raise InputError("Give either the ids that `floodmark alerts pending` shows, or --all.")
    return ids or "all"


def _write_drafts(drafts: Sequence["Draft"], out: TextIO) -> None:
    from floodmark.alerts.bundles import Voice

    for draft in drafts:
        about = ", ".join(filter(None, [draft.reason, draft.threat, draft.severity]))
        goes = f", and goes out by itself at {draft.release_at:%H:%M}" if draft.release_at else ""
        lines = [f"Draft {draft.id}: {draft.msg_type} ({about})"]
        lines += [f"  Waits since {draft.waiting_since:%Y-%m-%d %H:%M}{goes}."]
        for lang, words in draft.words.items():
            phone = Voice(lang).join(words["short"], words["action"])
            texts = [words["headline"], words["description"], words["instruction"], draft.note]
            texts += [phone and f"On a phone: {phone}"]
            lines += [f"  {'' if at else lang:6} {t}" for at, t in enumerate(filter(None, texts))]
        out.write("".join(f"{printable(line)}\n" for line in lines) + "\n")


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
