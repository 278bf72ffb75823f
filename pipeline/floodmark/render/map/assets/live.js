// Following `floodmark serve`: asks what is newest, and fetches the run to show.

const POLL_MS = 10_000;
const PATIENCE_MS = { state: 8_000, run: 120_000 };
const RUNS_LISTED = 50;

class Refusal extends Error {
  constructor(code) {
    super(`HTTP ${code}`);
    this.code = code;
  }
}

// The date counts as well as the id, which a restored database gives out again.
function isNewest(run, series) {
  return Boolean(run) && run.run_id === series?.run_id && Date.parse(run.dated_at) === Date.parse(series.dated_at);
}

class Live {
  constructor(view) {
    Object.assign(this, { view, state: null, turn: 0, limit: RUNS_LISTED, heardAt: Date.now(), fetching: null, drawn: null });
    // A wall display can be opened at #token=..., which a browser never sends. A + there reads as a space.
    if (address.get("token")) this.keepToken(address.get("token").replaceAll(" ", "+"));
    address.set("token", null);
    this.menus = new Menus((choice) => this.pick(choice));
    byId("newest").onclick = () => this.pick(`forecast=${this.view.run?.series ?? this.followed?.name}`);
    byId("sign-in").onsubmit = (event) => {
      event.preventDefault();
      this.keepToken(byId("token").value.trim());
      byId("token").value = "";
      this.refresh();
    };
    setInterval(() => this.refresh(), POLL_MS);
    document.addEventListener("visibilitychange", () => document.hidden || this.refresh());
    addEventListener("online", () => this.refresh());
  }

  keepToken(token) {
    // A header cannot hold other characters, and no token does.
    sessionStorage.setItem("floodmark-token", token.replace(/[^!-~]/g, "?"));
  }

  async get(path, patienceMs) {
    const token = sessionStorage.getItem("floodmark-token");
    const headers = token ? { Authorization: `Bearer ${token}` } : {};
    const response = await fetch(path, { headers, signal: AbortSignal.timeout(patienceMs) });
    if (!response.ok) throw new Refusal(response.status);
    return response.json();
  }

  // `choice` is "run=ID", "forecast=NAME" for the newest of a series, or "older".
  pick(choice) {
    if (choice === "older") {
      this.limit *= 4;
    } else {
      const [, key, value] = choice.match(/^(\w+)=(.*)$/s);
      for (const name of ["run", "forecast"]) address.set(name, name === key ? value : null);
    }
    this.refresh();
  }

  async refresh() {
    const turn = ++this.turn;
    try {
      const state = await this.get(`map/state?limit=${this.limit}`, PATIENCE_MS.state);
      if (turn !== this.turn) return;
      status.serverAheadMs = Date.parse(state.now) - Date.now();
      this.state = state;
      await this.showWanted(turn);
      if (turn !== this.turn) return;
      this.heardAt = Date.now();
      Object.assign(status, { lostSince: null, needsToken: false });
    } catch (error) {
      if (turn !== this.turn) return;
      Object.assign(status, { lostSince: this.heardAt, absence: "no_contact", needsToken: error.code === 401 });
    }
    this.drawMenus();
    drawStatus();
  }

  async showWanted(turn) {
    const { series } = this.state;
    // Until someone chooses, the page follows the scheduled forecast with the most warnings.
    const count = (one) => one.warning_count + one.held.length;
    const worstFirst = series.filter((one) => one.name).sort((a, b) => count(b) - count(a));
    const followed = series.find((one) => one.name === address.get("forecast")) ?? worstFirst[0] ?? series[0];
    this.followed = followed;
    const pinned = /^\d{1,9}$/.test(address.get("run")) ? Number(address.get("run")) : null;
    const wanted = pinned ?? followed?.run_id ?? null;
    const isDrawn = pinned ? this.drawn?.run_id === pinned : isNewest(this.drawn, followed);
    if (!isDrawn) {
      this.judge(followed); // until the new run is drawn, the old one is marked as earlier
      const content = wanted && await this.fetchRun(wanted);
      if (turn !== this.turn) return;
      this.drawn = null; // if the drawing fails, the next poll must not take it for done
      await this.view.show(content, () => {
        this.judge(followed);
        this.drawMenus();
      });
      this.drawn = this.view.run;
    }
    status.absence = pinned ? "no_such_run" : "no_runs";
    if (this.judge(followed)) this.view.draw();
    if (pinned && !this.view.run) status.isEarlier = true;
  }

  // A slow download outlasts the next poll, which must wait for it and not start another.
  fetchRun(id) {
    if (this.fetching?.id !== id) {
      const content = this.get(`map/runs/${id}`, PATIENCE_MS.run)
        .catch((error) => (error.code === 404 ? null : Promise.reject(error)))
        .finally(() => {
          if (this.fetching?.id === id) this.fetching = null;
        });
      this.fetching = { id, content };
    }
    return this.fetching.content;
  }

  // Returns whether the run needs drawing again.
  judge(followed) {
    const { run } = this.view, { series } = this.state;
    const own = run ? series.find((one) => one.name === run.series) : followed;
    const held = isNewest(run, own) ? own.held : [];
    Object.assign(status, {
      staleAt: own?.stale_at,
      hasFailed: Boolean(own?.has_failed),
      hasHeld: held.length > 0,
      isEarlier: Boolean(run) && !isNewest(run, own),
    });
    return this.view.held.take(run, held);
  }

  drawMenus() {
    if (this.state) this.menus.draw(this.state, this.view.run?.series ?? this.followed?.name);
  }
}
