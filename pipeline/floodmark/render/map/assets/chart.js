// The Leaflet map, with the layers of one run.

const MERCATOR = L.Projection.SphericalMercator;
const SHAPE_STYLES = {
  districts: { color: "#5b6470", weight: 1.2, dashArray: "7 3 1 3" },
  obstacles: { color: "#3d3d3d", weight: 1, fill: true, fillColor: "#77736b", fillOpacity: 0.55 },
  barriers: { color: "#111111", weight: 3 },
};
const CLICK_PIXELS = 16;

const toPlace = ([x, y]) => MERCATOR.unproject(L.point(x, y));

// Units in the page's language take a private method, so pyproject.toml pins Leaflet.
const Scale = L.Control.Scale.extend({
  _updateMetric(mostM) {
    const power = 10 ** Math.floor(Math.log10(mostM));
    const lengthM = power * [5, 2, 1].find((digit) => digit * power <= mostM * 1.0001);
    const [unit, n] = lengthM < 1000 ? ["m", lengthM] : ["km", lengthM / 1000];
    this._mScale.style.width = `${Math.round((this.options.maxWidth * lengthM) / mostM)}px`;
    this._mScale.textContent = say(unit, { n: sayCount(n) }, "units");
  },
});

class Chart {
  constructor({ onChoice, onPaint }) {
    const isCalm = matchMedia("(prefers-reduced-motion: reduce)").matches;
    this.map = L.map("map", {
      zoomControl: false, attributionControl: false, fadeAnimation: false, zoomAnimation: !isCalm,
      zoomSnap: 0.25, minZoom: 1, maxZoom: 28,
    }).setView([0, 0], 1);
    this.onChoice = onChoice;
    this.map.createPane("shapes").style.zIndex = 300;
    this.map.createPane("marks").style.zIndex = 450;
    this.shapeRenderer = L.canvas({ pane: "shapes" });
    [this.layers, this.names, this.sectors] = [0, 1, 2].map(() => L.layerGroup().addTo(this.map));
    this.scale = new Scale({ imperial: false, maxWidth: narrowScreen.matches ? 110 : 160, position: "bottomright" });
    this.rows = [];
    this.map.on("movestart", () => (this.isWhole = false));
    this.map.on("moveend", () => this.drawNames());
    this.map.on("click", (event) => onChoice(this.landmarkNear(event.latlng)));
    this.map.on("mousemove click", L.Util.throttle((event) => onPaint(this.paintAt(event.latlng)), 80));
    new ResizeObserver(() => (this.isWhole ? this.showWhole() : this.map.invalidateSize())).observe(byId("map"));
    byId("zoom-in").onclick = () => this.map.zoomIn();
    byId("zoom-out").onclick = () => this.map.zoomOut();
    byId("whole").onclick = () => this.showWhole();
  }

  get pixelM() {
    return WORLD_M / TILE / 2 ** this.map.getZoom();
  }

  show(run, keepsView) {
    this.clear();
    this.run = run;
    if (!run) return;
    // A view that nobody has moved follows the flood, so that new water is never off the screen.
    if (!keepsView || this.isWhole) this.showWhole();
    const tiles = run.is_local ? null : settings.tiles;
    if (tiles) this.layers.addLayer(L.tileLayer(tiles.url, { maxNativeZoom: 18, maxZoom: 22, className: "background" }));
    Object.assign(byId("credit"), { hidden: !tiles, textContent: tiles?.credit ?? "" });
    this.flood = new FloodLayer(run, { zIndex: 2, opacity: tiles ? 0.8 : 1 });
    this.layers.addLayer(this.flood).addLayer(new MarkLayer(run.landmarks, { pane: "marks" }));
    for (const [kind, style] of Object.entries(SHAPE_STYLES)) {
      const lines = (run.shapes[kind] ?? []).flatMap((shape) => shape.lines.map((line) => line.map(toPlace)));
      const Shape = style.fill ? L.Polygon : L.Polyline;
      if (lines.length) this.layers.addLayer(new Shape(lines, { ...style, renderer: this.shapeRenderer, interactive: false }));
    }
  }

  clear() {
    for (const group of [this.layers, this.names, this.sectors]) group.clearLayers();
    this.scale.remove();
    this.rows = [];
    this.chosen = null;
  }

  fit(places, { margin = 30, covered = 0 } = {}) {
    if (!places.length) return;
    this.map.invalidateSize();
    const legend = byId("legend");
    const left = legend.open && this.hasRoomForLegend(covered) ? Math.max(margin, legend.offsetWidth + 24) : margin;
    this.isWhole = false;
    const bounds = L.latLngBounds(places);
    const isPoint = bounds.getSouthWest().equals(bounds.getNorthEast(), 1e-9);
    this.map.fitBounds(bounds, {
      paddingTopLeft: [left, margin], paddingBottomRight: [margin + covered, margin],
      maxZoom: isPoint ? 16 : 28, animate: false,
    });
  }

  hasRoomForLegend(covered) {
    return byId("map").offsetWidth - covered > 3 * byId("legend").offsetWidth;
  }

  showWhole() {
    if (!this.run) return;
    const { patches, landmarks } = this.run;
    let corners = patchExtent(patches, 2 * WET);
    if (!corners.length) corners = patchExtent(patches, 0);
    const shown = corners.length ? landmarks.filter((one) => one.rank) : landmarks;
    this.fit([...corners.map(toPlace), ...shown.map((one) => one.place)], { margin: narrowScreen.matches ? 8 : 24 });
    this.isWhole = true;
  }

  showDistrict(id) {
    const shape = this.run.shapes.districts.find((one) => one.id === id);
    if (shape) this.fit(shape.lines.flat().map(toPlace));
    else this.showWhole();
  }

  // `covered` is the width of map, on the right, that the landmark's card hides.
  showLandmark(landmark, covered) {
    if (!this.hasRoomForLegend(covered)) byId("legend").open = false;
    const reachM = reachOf(landmark, this.run.radius_m);
    const places = [0, 90, 180, 270].map((bearing) => travel(landmark.place, reachM, bearing));
    this.fit(places, { margin: narrowScreen.matches ? 18 : 70, covered });
  }

  label(rows, chosen) {
    Object.assign(this, { rows, chosen });
    this.sectors.clearLayers();
    if (chosen) this.sectors.addLayer(sectorLayer(chosen, this.run.radius_m, this.run.wordings[lang]));
    this.scale.addTo(this.map);
    this.drawNames();
  }

  drawNames() {
    this.names.clearLayers();
    if (!this.run) return;
    // Other names would hide the chosen landmark's sectors.
    const rows = this.chosen ? this.rows.filter((row) => row.landmark === this.chosen) : this.rows;
    for (const marker of nameMarkers(this.map, rows, this.chosen, this.run.wordings[lang], this.onChoice)) {
      this.names.addLayer(marker);
    }
    for (const marker of districtMarkers(this.map, this.run.shapes.districts ?? [])) this.names.addLayer(marker);
  }

  landmarkNear(place) {
    const { x, y } = MERCATOR.project(place);
    let nearest = null, nearestM = CLICK_PIXELS * this.pixelM;
    for (const landmark of this.run?.landmarks ?? []) {
      const gapM = Math.hypot(landmark.at[0] - x, landmark.at[1] - y);
      if (gapM < nearestM) [nearest, nearestM] = [landmark, gapM];
    }
    return nearest;
  }

  paintAt(place) {
    return this.run ? this.flood.paintAt(MERCATOR.project(place), this.pixelM) : null;
  }
}
