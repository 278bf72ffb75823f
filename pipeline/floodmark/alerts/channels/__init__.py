"""The ways out for a message, one in each file.

The folder and the Atom feed are there for anyone to read. A ``Channel`` takes each message to one
receiver, through the outbox. To add one, write its class and name it here.
"""

from pkgutil import resolve_name

from floodmark.alerts.channels.base import Channel

CHANNELS = {"webhooks": "webhooks:Webhook", "subscribers": "subscribers:Subscriber"}
"""From a config's table to the class that reads it and sends, which is loaded when asked for."""


def channel(table: str) -> type[Channel]:
    found: type[Channel] = resolve_name(f"{__name__}.{CHANNELS[table]}")
    return found


def table_of(receiver: Channel) -> str:
    kind = type(receiver)
    return next(key for key, path in CHANNELS.items() if path.endswith(f":{kind.__name__}"))
