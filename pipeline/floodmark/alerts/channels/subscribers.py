"""People's phones, chat and e-mail, through Apprise."""

import logging
import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import quote

from pydantic import Field

from floodmark.alerts import bundles
from floodmark.alerts.bundles import SHORTEST_LIMIT, Voice, Wording
from floodmark.alerts.channels.base import Channel, Parcel, Reply, Send
from floodmark.alerts.config_values import Name, Text
from floodmark.alerts.policy import Language
from floodmark.errors import InputError
from floodmark.warning import sms

if TYPE_CHECKING:
    from apprise import NotifyBase

# These show Markdown even in what Apprise sends to them as plain text.
_ALWAYS_MARKDOWN = re.compile("Discord|Guilded|Mattermost|Rocket|Zulip|Revolt")
_CAUSES = {
    r"error=(\d{3})\b": r"HTTP \1",
    r"(?i)certificate.verify": "its certificate is not trusted",
    r"(?i)proxyerror|socks": "the proxy failed (see HTTPS_PROXY, HTTP_PROXY and ALL_PROXY)",
    r"(?i)\(535,|authenticat": "the login was refused",
    r"\(([45]\d\d), b['\"]": r"SMTP \1",
    r"(?i)timed out": "no answer in time",
    r"(?i)connection|socket": "no connection",
}
_ours = threading.local()


def _keep_out_of_logs(record: logging.LogRecord) -> bool:
    """These libraries log URLs and replies, which hold secrets. Only the cause is taken from it."""
    if (lines := getattr(_ours, "lines", None)) is None:  # the host program's own use of them
        return record.name != "apprise" or record.levelno >= (_OWN_LEVEL or logging.root.level)
    if record.name == "apprise" and (
        record.levelno > logging.INFO or "Exception" in str(record.msg)
    ):
        lines.append(record.getMessage())
    return False


_OWN_LEVEL = logging.getLogger("apprise").level
logging.getLogger("apprise").setLevel(logging.DEBUG)  # only there does it say why a send failed
for _name in ("apprise", "urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_name).addFilter(_keep_out_of_logs)


@contextmanager
def _logs_kept() -> Iterator[list[str]]:
    _ours.lines = lines = list[str]()
    try:
        yield lines
    finally:
        _ours.lines = None


class Subscriber(Channel):
    """One ``[[subscribers]]`` table of a config, or one row of its contacts."""

    noun = "subscriber"
    is_person = True
    name: Name
    to: Text | None = Field(default=None, repr=False)
    lang: Language | None = None
    """The config fills in its first language."""
    max_length: Annotated[int, Field(ge=SHORTEST_LIMIT)] | None = None
    alerts: bool = True
    approver: bool = False
    operator: bool = False

    @property
    def service(self) -> str:
        url = self.url or os.environ.get(self.url_env or "", "")
        return re.split(r"(?<![:/])[/?]", url)[0]

    @property
    def wants_alerts(self) -> bool:
        return self.alerts

    @contextmanager
    def open(self) -> Iterator[Send]:
        url = self.url or self.variable(self.url_env)
        if self.to:
            url += f"{'&' if '?' in url else '?'}to={quote(self.to, safe='')}"
        if (plugin := _plugin(url, self.timeout.total_seconds())) is None:
            raise InputError(
                f"{self.url_env or 'The url'} does not hold an Apprise URL with a valid recipient, "
                f"for the subscriber {self.label}. Give one such as ntfys://HOST/TOPIC, and check "
                "any `to`. Its messages are kept until then."
            )
        yield partial(self._send, plugin)

    def trial(self, job: str, sender: str) -> Parcel:
        del sender
        voice = Voice(self.lang or "en", "Test")
        line = voice.say("trial_line", job=job, name=self.name)
        return Parcel(notice=bundles.notice(voice, "trial", [line]))

    def _send(self, plugin: "NotifyBase", parcel: Parcel) -> Reply:
        news = [(m.facts, bundles.change(m.facts, m.before)) for m in parcel.messages if m.facts]
        ways = parcel.notice or bundles.alerts(self.lang or "en", news, parcel.other_count)
        wording, replies = _fitting(ways, plugin, self.max_length), list[Reply]()
        # Apprise's own deadline shares a few threads among all services, which one could fill.
        thread = threading.Thread(target=lambda: replies.append(_notify(plugin, wording)))
        thread.daemon, timeout_s = True, self.timeout.total_seconds()
        thread.start()
        thread.join(timeout_s)
        return replies[0] if replies else Reply(f"no answer in {timeout_s:g} s")


def _plugin(url: str, timeout_s: float) -> "NotifyBase | None":
    from apprise import Apprise, AppriseAsset

    own: dict[str, Any] = {"app_id": "Floodmark", "app_desc": "Floodmark", "app_url": ""}
    own |= dict.fromkeys(("image_url_mask", "image_url_logo", "image_path_mask"), "")
    with _logs_kept():
        try:
            plugin = Apprise.instantiate(url, AppriseAsset(service_timeout=0, **own))
        except Exception:  # its text may quote the URL
            return None
    if plugin is None or ("to=" in url and getattr(plugin, "targets", None) == []):
        return None
    # A redirect to a login page, and any failure of an "optional" service, would count as success.
    plugin.redirects, plugin.optional, plugin.retry = False, False, 0
    plugin.socket_connect_timeout = plugin.socket_read_timeout = timeout_s
    return plugin


def _fitting(ways: Iterable[Wording], plugin: "NotifyBase", max_length: int | None) -> Wording:
    """Return the fullest wording that fits both the subscriber's limit and the service's."""
    from apprise.conversion import convert_between, text_to_markdown

    shown_as, service = plugin.resolve_format("text"), str(plugin.service_name)
    is_markdown = shown_as == "text" and _ALWAYS_MARKDOWN.match(service)
    # Apprise escapes no title, so only one that is shown as plain text is sent.
    is_plain = (shown_as == "text" and not is_markdown) or "mail" in service.lower()
    for title, body in ways:
        if max_length:
            body = sms.plain(body)
        if is_markdown:
            body = text_to_markdown(body).replace("@", "@\u200b")  # type: ignore[no-untyped-call]
        if max_length or not is_plain or len(title) > plugin.title_maxlen:
            title = ""
        sent = convert_between("text", shown_as, body)  # type: ignore[no-untyped-call]
        is_short = max_length is None or sms.length(body) <= max_length
        if is_short and len(title + sent) <= plugin.body_maxlen:
            break
    return Wording(title, body)


def _notify(plugin: "NotifyBase", wording: Wording) -> Reply:
    from apprise import Apprise

    with _logs_kept() as lines:
        try:
            result = Apprise(plugin).notify(wording.body, wording.title, "warning", "text")
        except Exception as error:
            return Reply(type(error).__name__)
    if result:
        return Reply(None)
    for pattern, cause in _CAUSES.items():
        if found := re.search(pattern, "\n".join(lines)):
            return Reply(found.expand(cause))
    return Reply("the service did not take it")
