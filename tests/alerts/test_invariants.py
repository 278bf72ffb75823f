"""Five things hold in every storm. Seeded storms of every kind of mishap go through the real job.

1. A place that the newest good result floods has an alert in force, unless an operator cancelled it
   or chose ``always = "never"``.
2. More water, sooner or nearer, never gives a milder message, and materially worse news is sent.
3. An all-clear needs whole, present, known-dry evidence, and never comes before the time for which
   water was forecast.
4. One bad file, message, receiver or timestamp holds up nothing else.
5. Whenever 1 cannot be kept, or messages are not getting out, health fails and an alarm is logged.

The checks know only what was written to the inbox and what was sent. ``FLOODMARK_TEST_SEEDS=50``
plays more storms.
"""

import json
import os
import random
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from alerts.home import logged
from alerts.town import CELL_M, COLUMN_OF, NORTH, WEST
from floodmark.jobs.scheduled import events
from floodmark.jobs.scheduled.config import read_config
from floodmark.jobs.scheduled.job import run_once
from scenes import write_raster, write_rows

SEEDS = range(int(os.environ.get("FLOODMARK_TEST_SEEDS", "3")))
MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)
STEPS_H = (0, 0.5, 4)
CLEAR_AFTER, CLEAR_WAIT, STALE_AFTER = 2, 30 * MINUTE, 3 * HOUR
MILD_TO_BAD = {
    "severity": ["Minor", "Moderate", "Severe", "Extreme"],
    "threat": ["nearby", "close", "flooded"],
    "urgency": ["Future", "Expected", "Immediate"],
}


@dataclass(frozen=True)
class Water:
    """A pool south of a place, which reaches so many rows towards it. Three rows flood it."""

    depth_m: float
    reach: int
    first_step: int
    last_step: int


@dataclass
class Forecast:
    at: datetime
    water: dict
    unknown: set = field(default_factory=set)
    """Places whose cells have no data."""
    flaw: str | None = None
    seen_at: datetime | None = None
    min_depth_m: float = 0.1

    @property
    def name(self):
        return f"{self.at:%Y%m%d%H%M}"

    def wet(self, place, min_depth_m=None):
        """Return the water that its files show at a place."""
        water = self.water.get(place)
        if not water or place in self.unknown or self.flaw == "corrupt":
            return None
        is_unwritten = self.flaw == "partial" and water.first_step > 1
        return None if is_unwritten or water.depth_m <= (min_depth_m or self.min_depth_m) else water

    def floods(self, place, min_depth_m=None):
        return (water := self.wet(place, min_depth_m)) is not None and water.reach == 3

    def onset(self, place):
        return self.at + STEPS_H[self.water[place].first_step] * HOUR

    def grid(self, step):
        depth = np.zeros((12, 40))
        for place, water in self.water.items():
            if water.first_step <= step <= water.last_step:
                depth[8 - water.reach : 9, COLUMN_OF[place]] = water.depth_m
        for place in self.unknown:
            depth[:, COLUMN_OF[place]] = np.nan
        return depth


class Storm:
    def __init__(self, site, seed, receivers, cli, health, caplog):
        self.site, self.cli, self.health, self.caplog = site, cli, health, caplog
        self.rng, self.seen = random.Random(seed), Counter()
        self.clock = datetime.now(UTC).replace(second=0, microsecond=0)
        self.steady, self.fussy = receivers(), receivers()
        self.water, self.waiting, self.heard, self.by_name = {}, [], [], {}
        self.listed, self.is_list_broken, self.rejected = list("ABC"), False, None
        self.forecast, self.alerts = {"min_depth": 0.1}, {}
        self.last, self.rests_on, self.raised_at_m, self.message_id = {}, {}, {}, 0
        self.alarms_logged, self.is_stuck = set(), False
        self.write_list()
        self.write_config()

    # Moves. Each is followed by a pass.

    def next_forecast(self, flaw=None, minutes=None):
        rng = self.rng
        self.clock += (minutes or rng.choice([20, 40, 130])) * MINUTE
        for place in "ABC":
            if rng.random() < 0.55:
                first = rng.randrange(3)
                depth_m, reach = rng.choice([0.2, 0.5, 1.2, 2.5]), rng.choice([0, 2, 3, 3])
                self.water[place] = Water(depth_m, reach, first, rng.randint(first, 2))
                if rng.random() < 0.25:
                    del self.water[place]
        unknown = {place for place in "ABC" if rng.random() < 0.08}
        self.deliver(Forecast(self.clock - MINUTE, dict(self.water), unknown, flaw))

    def more_water(self):
        """Deepen each pool, or bring it nearer or sooner."""
        self.clock += 10 * MINUTE
        for place, water in (self.water or {"A": Water(0.2, 0, 2, 2)}).items():
            deeper, nearer = {"depth_m": water.depth_m + 0.7}, {"reach": 3 if water.reach else 2}
            self.water[place] = replace(
                water, **self.rng.choice([deeper, nearer, {"first_step": 0}])
            )
        self.deliver(Forecast(self.clock - MINUTE, dict(self.water)))

    def dry_spell(self):
        self.water = {}
        for _ in range(self.rng.randint(2, 4)):
            self.clock += self.rng.choice([10, 130]) * MINUTE
            self.deliver(Forecast(self.clock - MINUTE, {}))
            self.run()

    def dated_ahead(self):
        self.clock += MINUTE
        self.deliver(Forecast(self.clock + 8 * HOUR + 3 * MINUTE, self.other_water(), flaw="ahead"))

    def dated_behind(self):
        if self.newest() and not self.is_list_broken:
            self.deliver(Forecast(self.newest().at - 3 * MINUTE, self.other_water(), flaw="late"))

    def corrupt_file(self):
        self.next_forecast("corrupt")

    def partial_result(self):
        # Two of the last three would be taken for a model that has been shortened.
        if len(self.heard) > 2 and not any(one.flaw == "partial" for one in self.heard[-3:]):
            self.water = {} if self.rng.random() < 0.5 else self.water
            self.next_forecast("partial")

    def backlog(self):
        for _ in range(self.rng.randint(3, 6)):
            self.next_forecast(minutes=70)

    def clock_jumps(self):
        self.clock += 72 * HOUR
        self.run(is_clock_wrong=True)
        self.clock -= 72 * HOUR

    def edit_list(self):
        self.listed = self.rng.sample("ABC", self.rng.choice([2, 3, 3]))
        self.write_list()

    def break_list(self):
        self.is_list_broken = True
        write_rows(self.site.folder / "schools.csv", ["id", "name"], [["1", "No position"]])
        self.next_forecast()
        self.run()
        self.is_list_broken = False
        self.write_list()

    def edit_config(self):
        choose = self.rng.choice
        self.forecast = {
            "min_depth": choose([0.1, 0.1, 0.3]),
            choose(["top", "digest"]): choose([1, 3]),
        }
        self.alerts = {
            "min_area": choose(["0ha", "9ha"]),
            "min_threat": choose(MILD_TO_BAD["threat"]),
        }
        self.alerts["always"] = choose(["flooded", "flooded", "close", "never"])
        self.write_config()

    def cancel(self):
        if active := [one for one in self.last.values() if self.is_in_force(one)]:
            chosen = self.rng.choice(active)["alert_id"]
            assert self.cli("alerts", "cancel", self.site.config, chosen).status == 0

    def receiver_rejects(self):
        self.rejected = self.rng.choice("ABC")
        self.fussy.usual = lambda body: 400 if body["data"]["name"] == self.rejected else 204

    # Writing what the moves call for.

    def other_water(self):
        """Return no water; or water that is shallow, but at each place and from the start."""
        return dict.fromkeys("ABC", Water(0.4, 3, 0, 0)) if self.rng.random() < 0.7 else {}

    def deliver(self, forecast):
        if forecast.name in self.by_name:
            return
        (folder := self.site.inbox / forecast.name).mkdir()
        for step, hours in enumerate(STEPS_H[: 2 if forecast.flaw == "partial" else 3]):
            path = folder / f"depth_{forecast.at + hours * HOUR:%Y%m%d%H%M}.tif"
            write_raster(path, forecast.grid(step), (CELL_M, 0, WEST, 0, -CELL_M, NORTH))
            if forecast.flaw == "corrupt":
                path.write_bytes(path.read_bytes()[:900])
        self.by_name[forecast.name] = forecast
        self.waiting.append(forecast)

    def write_list(self):
        """Ids are row numbers, as in a careless export, so each edit hands them round."""
        rows = [(n, place, *self.site.position(place)) for n, place in enumerate(self.listed, 1)]
        write_rows(self.site.folder / "schools.csv", ["id", "name", "lon", "lat"], rows)

    def write_config(self):
        self.site.configure(
            {"time_pattern": "%Y%m%d%H%M", "timezone": "UTC", "model_timezone": "UTC", "settle": 0}
            | {"index": False}
            | self.forecast,
            {"status": "Actual", "clear_after": CLEAR_AFTER} | self.alerts,
            webhooks=[self.steady.hook(name="steady"), self.fussy.hook(name="fussy")],
        )

    # A pass, and the checks.

    def run(self, *, is_clock_wrong=False):
        self.caplog.clear()
        run_once(read_config(self.site.config))
        self.alarms_logged |= {record.fields["key"] for record in logged(self.caplog, "alarm")}
        batch = [] if self.is_list_broken else sorted(self.waiting, key=lambda one: one.at)
        self.waiting = self.waiting if self.is_list_broken else []
        for forecast in batch:
            forecast.seen_at, forecast.min_depth_m = self.clock, self.forecast["min_depth"]
            if forecast.flaw not in ("late", "corrupt"):
                self.heard.append(forecast)
        before = dict(self.last), dict(self.rests_on)
        messages = self.new_messages()
        for message in messages:
            self.check_not_milder(message)
            self.check_all_clear(message)
            self.record(message)
        if not is_clock_wrong:
            self.check_worse_news_is_sent(batch, messages, *before)
            self.check_flooded_places_are_told()
            self.check_deliveries()
            self.check_alarms(batch)

    def new_messages(self):
        rows = self.site.sql(
            f"""SELECT m.id, m.summary, r.source FROM floodmark_data.message m
                LEFT JOIN floodmark_data.run r ON r.id = m.run_id
                WHERE m.id > {self.message_id} ORDER BY m.id"""
        )
        self.message_id = rows[-1][0] if rows else self.message_id
        return [
            json.loads(summary) | {"by": source and self.by_name[source.removeprefix("results/")]}
            for _, summary, source in rows
        ]

    def record(self, message):
        place = message["name"]
        self.seen[message["reason"]] += 1
        self.last[place] = message
        if message["reason"] == "new":
            self.raised_at_m[place] = self.forecast["min_depth"]
        if message["by"] and message["threat"]:
            self.rests_on[place] = replace(message["by"], min_depth_m=self.forecast["min_depth"])

    def is_in_force(self, message):
        sent, expires = (datetime.fromisoformat(message[key]) for key in ("sent_at", "expires_at"))
        return message["threat"] is not None and sent - 15 * MINUTE <= self.clock < expires

    def newest(self):
        return next((one for one in reversed(self.heard) if one.flaw != "ahead"), None)

    def check_flooded_places_are_told(self):
        newest, min_depth_m = self.newest(), self.forecast["min_depth"]
        if not newest or self.is_list_broken or self.alerts.get("always") == "never":
            return
        if newest.at < self.clock - STALE_AFTER:  # /health says so, by the database's own clock
            return
        for place in self.listed:
            if newest.floods(place, min_depth_m):
                last = self.last.get(place)
                assert last, (place, newest)
                if last["reason"] != "cancelled":
                    assert self.is_in_force(last), (last, newest)
                    assert last["threat"] == "flooded", (last, newest)
                    self.seen["flooded and told"] += 1

    def is_no_better(self, place, now, then):
        new, old = now.wet(place, self.forecast["min_depth"]), then.wet(place)
        return (
            new
            and old
            and (new.depth_m >= old.depth_m and new.reach >= old.reach)
            and now.onset(place) <= max(then.onset(place), now.at) + HOUR / 2
        )

    def check_not_milder(self, message):
        place, by = message["name"], message["by"]
        last = self.last.get(place)
        if not (last and last["threat"] and message["threat"]) or message["reason"] == "new":
            return
        is_doubtful = not by or by.flaw or place in by.unknown
        # A message that kept an earlier one's figures says more than its own forecast does.
        is_comparable = "earlier forecast was worse" not in last["description"]
        if is_doubtful or (is_comparable and self.is_no_better(place, by, self.rests_on[place])):
            self.seen["not milder"] += 1
            for key, scale in MILD_TO_BAD.items():
                if key != "urgency" or (by and last["by"]):
                    assert scale.index(message[key]) >= scale.index(last[key]), (key, last, message)

    def check_worse_news_is_sent(self, batch, messages, last, rests_on):
        if len(batch) != 1 or (forecast := batch[0]).flaw == "late":
            return
        for place in set(last) & set(self.listed) & set(rests_on):
            was = last[place]
            if not (forecast.floods(place) and self.is_in_force(was)):
                continue
            is_sooner = was["floods_at"] and forecast.onset(place) + 3 * HOUR <= (
                datetime.fromisoformat(was["floods_at"])
            )
            is_deeper = forecast.water[place].depth_m >= was["depth_at_landmark_m"] + 0.6
            if was["threat"] != "flooded" or is_deeper or is_sooner:
                self.seen["worse and sent"] += 1
                assert any(one["name"] == place and one["by"] for one in messages), (was, forecast)

    def check_all_clear(self, message):
        if message["reason"] != "cleared":
            return
        place, dry_count = message["name"], 0
        for forecast in reversed(self.heard):
            if forecast.wet(place):
                break
            is_proof = (
                not forecast.flaw and forecast.at + 4 * HOUR >= forecast.seen_at - STALE_AFTER
            )
            if is_proof and (
                place in forecast.unknown or forecast.wet(place, self.raised_at_m[place])
            ):
                forecast = None
                break
            dry_count += is_proof
        assert dry_count >= CLEAR_AFTER, (place, self.heard[-5:])
        if forecast and forecast.wet(place):
            water = forecast.water[place]
            step = water.last_step if water.reach == 3 else water.first_step
            step = min(step, 1) if forecast.flaw == "partial" else step
            assert self.clock >= forecast.at + STEPS_H[step] * HOUR, (place, forecast)
            assert self.clock >= forecast.seen_at + CLEAR_WAIT, (place, forecast)

    def check_deliveries(self):
        sent = self.site.sql(
            """SELECT identifier, landmark_key
               FROM floodmark_data.message JOIN floodmark_data.alert a ON a.id = alert_id"""
        )
        assert {request.id for request in self.steady.taken} == {id_ for id_, _ in sent}
        refused = {dict(sent)[one.id] for one in self.fussy.requests if one.answer == 400}
        taken = {request.id for request in self.fussy.taken}
        self.is_stuck = any(id_ not in taken for id_, _ in sent)
        assert {id_ for id_, key in sent if key not in refused} <= taken

    def check_alarms(self, batch):
        status, *keys = self.health()
        late = [one for one in batch if one.flaw == "late" and any(map(one.wet, "ABC"))]
        untold = self.is_list_broken and any(any(map(f.wet, "ABC")) for f in self.waiting)
        for is_due, key in ((late, "late"), (untold, "unused"), (self.is_stuck, "delivery")):
            if is_due:
                self.seen[f"alarm {key}"] += 1
                assert status != "ok"
                assert any(one.startswith(key) for one in keys), (key, keys)
        assert set(keys) <= self.alarms_logged


MOVES = {
    Storm.next_forecast: 6,
    Storm.more_water: 6,
    Storm.dry_spell: 3,
    Storm.dated_ahead: 3,
    **dict.fromkeys((Storm.dated_behind, Storm.corrupt_file), 1),
    **dict.fromkeys((Storm.partial_result, Storm.backlog, Storm.clock_jumps), 1),
    **dict.fromkeys((Storm.edit_list, Storm.break_list, Storm.edit_config, Storm.cancel), 1),
    Storm.receiver_rejects: 1,
}


@pytest.mark.usefixtures("no_waiting")
@pytest.mark.parametrize("seed", SEEDS)
def test_the_five_invariants_hold(seed, site, receivers, cli, health, caplog, monkeypatch):
    storm = Storm(site, seed, receivers, cli, health, caplog)
    monkeypatch.setattr(events, "now", lambda zone=UTC: events.fixed(storm.clock, zone))
    moves = [move for move, count in MOVES.items() for _ in range(count)]
    storm.rng.shuffle(moves)
    for move in moves:
        print(storm.clock, move.__name__)
        move(storm)
        storm.run()

    # Nothing is stuck for good: a long dry spell ends every alert of a place that is listed.
    storm.forecast["min_depth"] = 0.1
    storm.write_config()
    for _ in range(6):
        storm.clock += 150 * MINUTE
        storm.deliver(Forecast(storm.clock - MINUTE, {}))
        storm.run()
    assert not [p for p in storm.listed if p in storm.last and storm.is_in_force(storm.last[p])]
    print(storm.seen)
    assert storm.seen.keys() >= {"new", "flooded and told"}
