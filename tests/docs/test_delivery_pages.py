"""The pages on delivery, each followed as it is printed, with servers on loopback only."""

import json
import os
import re
import tomllib

from apprise import Apprise

from alerts.phones import Phones
from alerts.town import SECRET
from docs.manual import prose
from floodmark.alerts.policy import Policy
from floodmark.jobs.scheduled.config import AlertsSection

TO = {"LINE_URL": "C0123456789abcdef", "MAIL_URL": "duty@example.org", "SMS_URL": "%2B886900000012"}


def test_delivery(reader, town, receiver):
    town.configure({"name": "linbian"}, webhooks=[receiver.hook(name="ops")])
    town.play(A=1)

    request = receiver.taken[0]
    given = {"secret": SECRET, "request_body": request.content, "request_headers": request.headers}
    reader.variables.update(given)
    reader.follow()
    listed = re.search(r"`data` holds(.*?)A receiver", prose("delivery.md"), re.DOTALL)[1]
    assert set(re.findall(r"`(\w+)`", listed)) == set(reader.variables["data"])


def test_subscribers(reader, town, cli, monkeypatch):
    with Phones(monkeypatch) as phones:
        # The page's URLs are read by Apprise, and then replaced by servers on loopback.
        for name, url in re.findall(r"export (\w+)='(.*)'", reader.left.pop(0).text):
            assert len(Apprise.instantiate(f"{url}{'&' if '?' in url else '?'}to={TO[name]}")) == 1
        for name in ("LINE_URL", "SMS_URL"):
            monkeypatch.setenv(name, f"json://{phones.host}")
        monkeypatch.setenv("MAIL_URL", os.environ["SMTP_URL"])
        districts = town.folder / "districts.geojson"
        ring = [[119, 22], [122, 22], [122, 24], [119, 24], [119, 22]]
        area = {"type": "Polygon", "coordinates": [ring]}
        feature = {"type": "Feature", "properties": {"name": "北投區"}, "geometry": area}
        districts.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
        town.configure({"districts": districts.name}, {"subscribers": "contacts.csv"})
        with town.config.open("a", encoding="utf-8") as config:
            config.write(reader.take("[[subscribers]]"))
        (town.folder / "contacts.csv").write_text(reader.take("name,url_env"), "utf-8")
        reader.follow()
        assert [len(phones.news(name)) for name in ("json", "duty")] == [1, 1]
        town.write(A=1, B=1)
        assert cli("run", town.config).status == 0
        assert [len(phones.news(name)) for name in ("json", "duty")] == [1, 1]


def test_approval(reader, town):
    alerts = tomllib.loads(reader.take("approve = true"))["alerts"]
    town.configure(alerts=alerts)
    town.play(A=2, B=1, C=0.5)
    reader.follow(until="import floodmark")
    town.play(A=2, B=1, C=2.5)
    reader.follow()
    assert town.messages() == ["A new", "B new", "C new"]
    section = AlertsSection.model_fields.keys() - Policy.model_fields.keys() - {"subscribers"}
    assert all(f"`{key}`" in prose("approval.md") for key in section)
