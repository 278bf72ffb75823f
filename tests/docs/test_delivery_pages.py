"""The pages on delivery, each followed as it is printed, with servers on loopback only."""

import re

from alerts.town import SECRET
from docs.manual import prose


def test_delivery(reader, town, receiver):
    town.configure({"name": "linbian"}, webhooks=[receiver.hook(name="ops")])
    town.play(A=1)

    request = receiver.taken[0]
    given = {"secret": SECRET, "request_body": request.content, "request_headers": request.headers}
    reader.variables.update(given)
    reader.follow()
    listed = re.search(r"`data` holds(.*?)A receiver", prose("delivery.md"), re.DOTALL)[1]
    assert set(re.findall(r"`(\w+)`", listed)) == set(reader.variables["data"])
