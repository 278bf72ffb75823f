// The ranked list, with its search and tabs. Rows are made a page at a time.

const PAGE = 50;

class List {
  constructor({ held, onChoice, onDistrict, onChange }) {
    Object.assign(this, { held, onChoice, onDistrict, onChange, tab: null, district: null, rows: [] });
    byId("search").oninput = () => this.refilter();
    byId("search").onkeydown = (event) => {
      if (event.isComposing) return; // these keys belong to the input method
      if (event.key === "Enter" && this.rows.length) onChoice(this.rows[0].landmark);
      if (event.key === "ArrowDown") byId("list").querySelector("button")?.focus();
    };
    byId("more").onclick = () => this.extend(PAGE)?.focus();
    byId("list").onkeydown = (event) => this.move(event);
  }

  show(run) {
    this.run = run;
    byId("panel").hidden = !run;
    if (!run) return;
    this.warned = run.landmarks.filter((one) => one.rank);
    this.digest = this.warned.filter((one) => one.digest_rank).sort((a, b) => a.digest_rank - b.digest_rank);
    this.tabs = { digest: this.digest.length, warnings: this.warned.length, districts: run.districts.length };
    // A digest opens first only if it leaves out nobody who is in the water.
    const isEnough = this.digest.length && this.warned.every((one) => one.digest_rank || one.threat !== "flooded");
    if (!this.tabs[this.tab] || (this.tab === "digest" && !isEnough && !this.isPicked)) this.tab = isEnough ? "digest" : "warnings";
    this.districts = new Map(run.districts.map((one) => [one.id, one]));
    this.district = this.district && this.districts.get(this.district.id);
  }

  refilter() {
    this.draw();
    this.onChange();
  }

  draw() {
    const query = searchable(byId("search").value).split(/\s+/).filter(Boolean);
    const focusedAt = [...byId("list").children].indexOf(document.activeElement.parentElement);
    this.rows = this.rowsFor(query);
    this.drawTabs(query.length > 0);
    this.showsDistricts = this.tab === "districts" && !query.length;
    byId("order").replaceChildren(...this.heading(query.length > 0));
    byId("list").replaceChildren(...(this.showsDistricts ? this.run.districts.map((one) => this.districtItem(one)) : []));
    this.extend(Math.max(settings.first_count ?? PAGE, focusedAt + 1));
    const focused = byId("list").children[focusedAt]?.firstChild;
    if (focused) this.focus(focused);
  }

  // A search looks at every landmark, whatever the tab, so that it never hides a warning.
  rowsFor(query) {
    const row = (landmark) => ({ landmark, number: landmark.rank });
    if (query.length) {
      return this.run.landmarks.filter((one) => query.every((word) => this.textOf(one).includes(word))).map(row);
    }
    if (this.tab === "digest") return this.digest.map((landmark) => ({ landmark, number: landmark.digest_rank }));
    return this.warned.filter((one) => !this.district || one.district === this.district.id).map(row);
  }

  textOf(landmark) {
    const district = this.districtOf(landmark);
    const labels = Object.values(this.run.wordings).map((words) => words[landmark.label]);
    landmark.text ??= searchable([...labels, landmark.id, landmark.kind, district].join(" "));
    return landmark.text;
  }

  districtOf({ district }) {
    return district && this.run.wordings[lang][this.districts.get(district).label];
  }

  heading(isSearch) {
    if (isSearch) return [this.rows.length ? say("found", { count: sayCount(this.rows.length) }) : say("no_match")];
    if (this.tab === "digest") return [say("by_digest")];
    if (this.showsDistricts) return [say("by_flooded_count")];
    const order = this.rows.length ? say(`by_${this.run.rank_by}`) : this.run.is_dry ? "" : say("no_warnings");
    if (!this.district) return [order];
    const name = element("bdi", {}, this.run.wordings[lang][this.district.label]);
    return [button({ className: "chip", title: say("all_districts") }, () => this.open("warnings"), name, " ×"), order];
  }

  drawTabs(isSearch) {
    const hadFocus = byId("tabs").contains(document.activeElement);
    const tabs = Object.entries(this.tabs).filter(([, count]) => count).map(([tab, count]) => (
      button({ ariaPressed: !isSearch && tab === this.tab }, () => this.open(tab), say(tab), " ", span("count", sayCount(count)))
    ));
    byId("tabs").replaceChildren(...(tabs.length > 1 ? tabs : []));
    if (hadFocus) byId("tabs").querySelector("[aria-pressed=true]")?.focus();
  }

  open(tab, district = null) {
    Object.assign(this, { tab, district, isPicked: true });
    byId("search").value = "";
    this.refilter();
  }

  // Add up to `count` rows, and return the first one's button.
  extend(count) {
    const list = byId("list"), rows = this.showsDistricts ? [] : this.rows;
    const items = rows.slice(list.children.length, list.children.length + count).map((row) => this.landmarkItem(row));
    list.append(...items);
    const left = rows.length - list.children.length;
    Object.assign(byId("more"), { hidden: left <= 0, textContent: say("more", { count: sayCount(left) }) });
    if (list.firstChild && !list.querySelector("[tabindex='0']")) list.firstChild.firstChild.tabIndex = 0;
    return items[0]?.firstChild;
  }

  landmarkItem({ landmark, number }) {
    const words = this.run.wordings[lang];
    const properties = { className: `row ${markOf(landmark)}`, tabIndex: -1, landmark, ariaCurrent: landmark === this.chosen };
    return element("li", {}, button(properties, () => this.onChoice(landmark),
      span("rank", `${number ?? "–"}`),
      element("bdi", { className: "label" }, words[landmark.label]),
      span("figure", words[landmark.figure]),
      span("gist", span("state", this.stateOf(landmark)), element("bdi", {}, this.districtOf(landmark))),
    ));
  }

  stateOf(landmark) {
    const words = this.run.wordings[lang];
    if (landmark.ground === "wet") {
      return words[landmark.depth] ? say("under_depth", { depth: words[landmark.depth] }) : say("under_water");
    }
    if (this.held.landmarks.has(landmark)) return say("held_state");
    if (!landmark.rank) return say(landmark.ground === "dry" ? "not_warned" : "unknown_here");
    const distance = words[landmark.nearest];
    const nearest = say("nearest", { distance, direction: sayDirection(landmark.nearest_sector) });
    return landmark.ground === "dry" ? nearest : `${say("unknown_here")} · ${nearest}`;
  }

  districtItem(district) {
    const words = this.run.wordings[lang];
    const open = () => {
      this.onDistrict(district.id);
      this.open("warnings", district);
    };
    return element("li", {}, button({ className: `row district ${district.counts.flooded ? "under_water" : ""}`, tabIndex: -1 }, open,
      element("bdi", { className: "label" }, words[district.label]),
      span("figure", words[district.area]),
      span("gist", span("state", say("district_counts", {
        flooded: sayCount(district.counts.flooded), close: sayCount(district.counts.close), count: sayCount(district.warning_count),
      }))),
    ));
  }

  mark(chosen) {
    this.chosen = chosen;
    for (const { firstChild: row } of byId("list").children) row.ariaCurrent = row.landmark === chosen;
    return byId("list").querySelector("[aria-current=true]");
  }

  // The list is one stop for Tab, and arrows move within it.
  focus(row) {
    for (const other of byId("list").querySelectorAll("[tabindex='0']")) other.tabIndex = -1;
    row.tabIndex = 0;
    row.focus();
  }

  move(event) {
    const item = event.target.closest("li"), list = byId("list");
    if (event.key === "ArrowDown" && !item.nextSibling) this.extend(PAGE);
    const targets = { ArrowDown: item.nextSibling, ArrowUp: item.previousSibling, Home: list.firstChild, End: list.lastChild };
    if (!Object.hasOwn(targets, event.key)) return;
    event.preventDefault();
    if (targets[event.key]) this.focus(targets[event.key].firstChild);
    else if (event.key === "ArrowUp") byId("search").focus();
  }
}
