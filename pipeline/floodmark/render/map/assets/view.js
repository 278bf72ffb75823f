// One run on the screen: keeps the map, the list and the card in step.

class View {
  constructor() {
    const onChoice = (landmark) => this.choose(landmark);
    this.chart = new Chart({ onChoice: (landmark) => this.choose(landmark, { isFromMap: true }), onPaint: pointAtLegend });
    this.held = new HeldAlerts(onChoice);
    this.list = new List({
      held: this.held,
      onChoice,
      onDistrict: (id) => {
        this.choose(null);
        this.chart.showDistrict(id);
      },
      onChange: () => this.chart.label(this.list.rows, this.chosen),
    });
    this.run = this.chosen = null;
    byId("legend").open = !narrowScreen.matches && innerHeight > 600;
    document.addEventListener("keydown", (event) => this.press(event));
  }

  // Show a run as content.py gives it, or with null, nothing. A newer run keeps the view.
  async show(content, onTaken) {
    const run = content && { ...content, patches: await unpackPatches(content.patches) };
    for (const landmark of run?.landmarks ?? []) landmark.place = toPlace(landmark.at);
    const keepsView = Boolean(run && this.run && run.series === this.run.series);
    const wanted = this.chosen ? this.chosen.id : address.get("landmark");
    this.run = status.run = run;
    this.chosen = run?.landmarks.find((one) => one.id === wanted) ?? null;
    this.list.show(run);
    onTaken?.();
    drawStatus(); // a banner changes the size of the map
    drawLegend(run); // the map is fitted beside it
    this.chart.show(run, keepsView);
    this.draw();
    if (this.chosen && !keepsView) this.choose(this.chosen);
  }

  draw() {
    if (this.run) {
      this.list.chosen = this.chosen;
      this.list.draw();
      this.drawOverview();
      this.held.draw();
    }
    drawLegend(this.run);
    this.drawChoice();
    drawStatus();
  }

  drawOverview() {
    const { overview, notes } = this.run;
    byId("overview").replaceChildren(
      element("p", { id: "headline" }),
      ...overview[lang].slice(1).map((line) => element("p", {}, unbroken(line))),
    );
    byId("notes").hidden = !notes.length;
    byId("notes").replaceChildren(
      element("summary", {}, say("notes", { count: notes.length })),
      ...notes.map((note) => element("p", { lang: "en" }, note)),
    );
  }

  drawChoice() {
    const { run, chosen, list } = this;
    const district = chosen && list.districtOf(chosen);
    drawDetail(run, chosen, { district, isHeld: this.held.landmarks.has(chosen), warningCount: list.warned?.length, onClose: () => this.close() });
    // On a phone the card takes the place of the list.
    document.body.classList.toggle("has-choice", Boolean(chosen));
    if (run) this.chart.label(list.rows, chosen);
  }

  choose(landmark, { isFromMap = false } = {}) {
    if (!landmark && !this.chosen) return;
    this.chosen = landmark;
    address.set("landmark", landmark?.id ?? null);
    const row = this.list.mark(landmark);
    this.drawChoice();
    if (!landmark) return;
    const card = byId("detail"), covered = card.offsetWidth;
    this.chart.showLandmark(landmark, getComputedStyle(card).position === "absolute" ? covered : 0);
    if (isFromMap) row?.scrollIntoView({ block: "nearest" });
    if (getComputedStyle(byId("panel")).visibility === "hidden") card.focus();
  }

  close() {
    const row = this.list.mark(this.chosen);
    this.choose(null);
    if (row) this.list.focus(row);
  }

  press(event) {
    if (event.isComposing) return;
    if (event.key === "Escape" && this.chosen) {
      event.preventDefault();
      this.close();
    } else if (event.key === "/" && event.target.tagName !== "INPUT") {
      event.preventDefault();
      if (getComputedStyle(byId("panel")).visibility === "hidden") this.choose(null);
      byId("search").select();
      byId("search").focus();
    }
  }
}
