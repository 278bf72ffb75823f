// Choosing among a server's forecasts and their earlier runs.

class Menus {
  constructor(onPick) {
    this.onPick = onPick;
    byId("runs").onchange = (event) => onPick(event.target.value);
  }

  draw(state, shownName) {
    // Remaking them needlessly would close a menu that someone is reading.
    const drawn = JSON.stringify([lang, shownName, status.lostSince, { ...state, now: null }]);
    if (drawn !== this.drawn) {
      this.drawn = drawn;
      this.drawRuns(state);
      this.drawForecasts(state.series, shownName);
    }
    const chosen = address.get("run") ? `run=${address.get("run")}` : `forecast=${shownName}`;
    if (byId("runs").value !== chosen) byId("runs").value = chosen;
  }

  drawRuns({ series, runs, has_more }) {
    const groups = series.map(({ name }) => element("optgroup", { label: name || say("by_hand") },
      new Option(say("newest"), `forecast=${name}`),
      ...runs.filter((one) => one.series === name).map((one) => (
        new Option(say("run", { time: sayTime(one.dated_at), flooded: sayCount(one.flooded_count), count: sayCount(one.warning_count) }), `run=${one.run_id}`)
      )),
    ));
    byId("runs").replaceChildren(...groups, ...(has_more ? [new Option(say("older_runs"), "older")] : []));
    byId("runs").hidden = !series.length;
  }

  // Every forecast's state stays in sight, so that a dry one cannot hide a flooded one.
  drawForecasts(series, shownName) {
    const listed = series.filter((one) => one.name || one.name === shownName);
    byId("forecasts").hidden = listed.length < 2;
    byId("forecasts").replaceChildren(...listed.map((one) => {
      const isDoubtful = one.is_stale || one.has_failed || status.lostSince !== null;
      const count = (one.warning_count || !isDoubtful) && say("warning_count", { count: sayCount(one.warning_count) });
      return button({ ariaPressed: one.name === shownName }, () => this.onPick(`forecast=${one.name}`),
        element("bdi", {}, one.name || say("by_hand")), " ",
        one.flooded_count && span("warned", say("flooded_count", { count: sayCount(one.flooded_count) })),
        count && span(one.warning_count ? "warned" : "", count),
        one.held.length && span("in-doubt", say("held_count", { count: sayCount(one.held.length) })),
        isDoubtful && span("in-doubt", say("in_doubt")),
      );
    }));
  }
}
