"""One bad message or receiver holds up nothing else, and /health fails when alerts are stuck."""

import io
import json
import ssl
import subprocess

import pytest
from lxml import etree

import floodmark
from alerts.town import depths
from floodmark.alerts.channels import atom


def refusing(receiver, landmark, status):
    """Have a receiver answer one landmark's messages so, until ``refused`` is changed."""
    answer = receiver._answer

    def choose(handler):
        content = handler.rfile.read(int(handler.headers["content-length"]))
        handler.rfile = io.BytesIO(content)
        is_refused = json.loads(content)["data"]["landmark_id"] == receiver.refused
        receiver.usual = status if is_refused else 204
        answer(handler)

    receiver.refused, receiver._answer = landmark, choose


def posted(receiver):
    return [f"{r.body['data']['landmark_id']} {r.body['data']['reason']}" for r in receiver.taken]


def alarm_events(done):
    entries = map(json.loads, done.err.splitlines())
    return [(entry["event"], entry["key"]) for entry in entries if "alarm" in entry["event"]]


@pytest.mark.usefixtures("no_waiting")
def test_a_rejected_message_holds_up_only_its_own_landmark(site, receivers, cli, health):
    hub = receivers()
    refusing(hub, "A", 400)
    site.configure(alerts={"clear_after": 1}, webhooks=[hub.hook(name="hub")])
    site.write(A=2.5, B=1.5, C=0.2)
    done = cli("run", site.config, "--log-format", "json")
    assert posted(hub) == ["B new", "C new"]
    assert (health(), alarm_events(done)) == (
        ("alarm", "delivery:hub"),
        [("alarm", "delivery:hub")],
    )
    site.play(B=2.5, C=0.2)
    assert posted(hub)[2:] == ["B changed"]
    assert {r.body["data"]["reason"] for r in hub.requests if r.answer == 400} == {"new"}
    hub.refused = None
    done = cli("deliver", "--wait", "60", "--log-format", "json")
    assert posted(hub)[3:] == ["A new", "A cleared"]
    assert (health(), alarm_events(done)) == (("ok",), [("alarm_ended", "delivery:hub")])


@pytest.mark.usefixtures("quick_retries")
def test_so_does_one_that_keeps_crashing_its_receiver(site, receivers, health):
    hub = receivers()
    refusing(hub, "A", 500)
    site.configure(webhooks=[hub.hook(name="hub", max_attempts=6)])
    site.play(A=2.5, B=1.5, C=0.2)
    assert [r.body["data"]["landmark_id"] for r in hub.requests] == list("AAABCAAA")
    assert health() == ("alarm", "delivery:hub")


@pytest.mark.usefixtures("quick_retries")
def test_a_receiver_that_is_down_is_tried_in_order_and_a_blip_is_no_alarm(
    site, receivers, cli, health
):
    hub = receivers(*[503] * 5, 500)
    site.configure(webhooks=[hub.hook()])
    site.write(A=2.5, B=0.5)
    assert cli("run", site.config).status == 0
    assert [r.body["data"]["landmark_id"] for r in hub.requests[:6]] == list("AAAAAA")
    assert (len(hub.taken), health()) == (2, ("ok",))


def test_within_a_forecast_the_worst_goes_first_and_all_clears_last(site, receivers):
    hub = receivers()
    site.configure(alerts={"clear_after": 1}, webhooks=[hub.hook()])
    site.play(A=2.5)
    depth = depths(B=(0.2, 7))
    depth[5, 35] = 2.5  # a small pool, with C in it
    site.play(depth)
    assert posted(hub)[1:] == ["C new", "B new", "A cleared"]


def test_a_folder_that_cannot_be_written_fails_health(site, cli, health):
    site.public.write_text("in the way")
    site.write(A=0.5)
    assert alarm_events(cli("run", site.config, "--log-format", "json")) == [("alarm", "folder")]
    assert health() == ("alarm", "folder")
    site.public.unlink()
    site.run()
    assert health() == ("ok",)


def test_messages_that_nothing_delivers_fail_health(site, receivers, cli, health):
    site.configure(webhooks=[receivers().hook(name="hub")])
    site.write(A=0.5)
    floodmark.run(site.config, deliver=False)
    assert health() == ("ok",)
    site.sql("UPDATE floodmark_data.outbox SET due_at = now() - interval '3 minutes'")
    assert health() == ("alarm", "delivery:hub")
    cli("deliver")
    assert health() == ("ok",)


def test_a_message_that_expires_undelivered_is_no_recovery(site, receivers, cli, health):
    hub = receivers(500)
    site.configure(webhooks=[hub.hook(name="hub", max_attempts=1)])
    site.play(A=0.5)
    site.sql("UPDATE floodmark_data.message SET expires_at = now()")
    assert health() == ("alarm", "delivery:hub")
    site.play(A=0.5, B=0.5)
    assert health() == ("ok",)


def test_a_disabled_webhook_fails_health_until_it_is_taken_out(site, receivers, health):
    site.configure(webhooks=[receivers(410).hook(name="hub")])
    site.play(A=0.5)
    assert health() == ("alarm", "delivery:hub")
    site.configure()
    site.run()
    assert health() == ("ok",)


@pytest.fixture
def environment(monkeypatch):
    for name in (
        "ALL_PROXY",
        "HTTP_PROXY",
        "HTTPS_PROXY",
        "NO_PROXY",
        "SSL_CERT_FILE",
        "SSL_CERT_DIR",
    ):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.lower(), raising=False)
    return monkeypatch.setenv


def test_settings_that_do_not_bear_on_a_receiver_do_not_stop_it(site, receivers, environment):
    hub, proxy = receivers(), receivers()
    environment("NO_PROXY", "localhost,[::1],fe80::/10")
    environment("ALL_PROXY", f"socks5://127.0.0.1:{proxy.server.server_port}")
    environment("SSL_CERT_FILE", str(site.folder / "missing.pem"))
    site.configure(webhooks=[hub.hook()])
    site.play(A=0.5)
    assert (posted(hub), proxy.requests) == (["A new"], [])


def test_a_proxy_is_used_whatever_no_proxy_holds(site, receivers, environment):
    proxy = receivers()
    environment("NO_PROXY", "[::1]")
    environment("HTTP_PROXY", f"127.0.0.1:{proxy.server.server_port}")
    site.configure(webhooks=[proxy.hook(url="http://hub.invalid/floods")])
    site.play(A=0.5)
    assert [request.path for request in proxy.taken] == ["http://hub.invalid/floods"]


@pytest.mark.usefixtures("no_waiting")
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("ALL_PROXY", "socks5://{own}"),
        ("HTTPS_PROXY", "ftp://ops:hunter2@{own}"),
        ("SSL_CERT_FILE", "missing.pem"),
    ],
)
def test_a_setting_that_stops_delivery_is_named_in_a_recorded_failure(
    site, receivers, environment, cli, health, name, value
):
    own = f"127.0.0.1:{receivers().server.server_port}"
    environment("ALL_PROXY", f"http://{own}")  # so that nothing leaves this machine
    environment(name, value.format(own=own))
    hook = {"name": "hub", "url": "https://hub.invalid/", "secret_env": "TEST_WEBHOOK_SECRET"}
    site.configure(webhooks=[hook | {"timeout": "1s"}])
    site.write(A=0.5)
    done = cli("run", site.config)
    (failure,) = cli("alerts", "failures", "--format", "json").json["failures"]
    assert (failure["state"], failure["attempt_count"]) == ("pending", 1)
    assert (name in failure["error"], "hunter2" in done.err + failure["error"]) == (True, False)
    assert "delivery:hub" in health()


@pytest.mark.usefixtures("no_waiting")
def test_a_certificate_is_checked(site, receivers, environment, cli, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "own.pem"
    command = (
        "openssl req -x509 -newkey ed25519 -nodes -subj /CN=hub -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(
        [*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    hub, context = receivers(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    hub.server.socket = context.wrap_socket(hub.server.socket, server_side=True)
    site.configure(webhooks=[hub.hook(url=hub.url.replace("http:", "https:"))])
    site.play(A=0.5)
    assert "SSL_CERT_FILE" in cli("alerts", "failures").out
    environment("SSL_CERT_FILE", str(certificate))
    cli("alerts", "replay")
    assert posted(hub) == ["A new"]


def test_forecasts_share_one_store_of_certificates(site, receivers, monkeypatch):
    """Each takes most of a megabyte, which made a watching job grow with every forecast."""
    made, new = [], ssl.SSLContext.__new__
    site.configure(webhooks=[receivers().hook()])
    site.play(A=0.5)
    monkeypatch.setattr(ssl.SSLContext, "__new__", lambda *given: made.append(1) or new(*given))
    assert (site.play(A=2.5), made) == (["A changed"], [])


def test_the_index_is_built_once_for_each_change_and_its_id_ignores_the_host(
    site, health, monkeypatch
):
    def index(**headers):
        return health.client.get("/alerts/index.atom", headers=headers)

    built, render = [], atom.render_index
    monkeypatch.setattr(atom, "render_index", lambda *a, **k: built.append(1) or render(*a, **k))
    site.play(A=0.5)
    tag = index().headers["ETag"]
    assert [index().status_code, index(**{"If-None-Match": tag}).status_code] == [200, 304]
    assert len(built) == 1
    site.play(A=2.5)
    assert (index().text.count("<entry"), index().text.count("<entry"), len(built)) == (2, 2, 2)
    site.sql("UPDATE floodmark_data.message SET expires_at = now() WHERE reason = 'new'")
    assert index().text.count("<entry") == 1
    feeds = [etree.fromstring(index(Host=host).content) for host in ("one.test", "other.test:81")]
    assert len({feed.findtext("{*}id") for feed in feeds}) == 1
