// Landmarks: a mark for every one, and names for the foremost of those in view.

const MARKS = {
  under_water: { fill: "#d1410c", rim: "#ffffff", size: 1.45, isDiamond: true },
  close_water: { fill: "#ffa02e", rim: "#4a2800", size: 1.1 },
  near_water: { fill: "#ffe9b8", rim: "#6b5320", size: 0.85 },
  not_warned: { fill: "#ffffff", rim: "#6b7280", size: 0.7 },
};
const MOST_NAMES = 12;
const MOST_DISTRICT_NAMES = 25;
const NAME_HEIGHT = 24;

function markOf(landmark) {
  if (landmark.ground === "wet") return "under_water";
  if (landmark.threat === "close") return "close_water";
  return landmark.rank ? "near_water" : "not_warned";
}

function drawMark(context, mark, x, y, radius) {
  const { fill, rim, size, isDiamond } = MARKS[mark];
  const r = radius * size;
  context.beginPath();
  if (isDiamond) {
    for (const [dx, dy] of [[0, -r], [r, 0], [0, r], [-r, 0]]) context.lineTo(x + dx, y + dy);
    context.closePath();
  } else {
    context.arc(x, y, r, 0, 2 * Math.PI);
  }
  context.fillStyle = fill;
  context.strokeStyle = rim;
  context.lineWidth = radius < 3 ? 0.5 : 1;
  context.fill();
  if (radius >= 2.5 || !isDiamond) context.stroke();
}

const MarkLayer = SheetLayer.extend({
  initialize(landmarks, options) {
    L.setOptions(this, options);
    this.landmarks = [...landmarks].reverse(); // the first in rank is drawn last, on top
    const [xs, ys] = [0, 1].map((axis) => Float64Array.from(landmarks, (one) => one.at[axis]).sort());
    const middleHalf = (sorted) => sorted[Math.floor(0.75 * sorted.length)] - sorted[sorted.length >> 2];
    this.spacingM = (2 * Math.max(middleHalf(xs), middleHalf(ys))) / Math.sqrt(landmarks.length);
  },

  createTile(coords) {
    const { left, top, pixelM } = tileOnSheet(coords);
    const isNear = (pixel) => pixel > -10 && pixel < TILE + 10;
    const near = this.landmarks.filter(({ at }) => isNear((at[0] - left) / pixelM) && isNear((top - at[1]) / pixelM));
    if (!near.length) return element("div");
    const ratio = Math.min(2, Math.ceil(devicePixelRatio));
    const canvas = element("canvas", { width: TILE * ratio, height: TILE * ratio });
    const context = canvas.getContext("2d");
    context.scale(ratio, ratio);
    // Marks shrink as they crowd, so that they never bury the flood.
    const radius = Math.max(1.2, Math.min(5, (this.spacingM || Infinity) / pixelM / 7));
    for (const landmark of near) {
      drawMark(context, markOf(landmark), (landmark.at[0] - left) / pixelM, (top - landmark.at[1]) / pixelM, radius);
    }
    return canvas;
  },
});

function boxOnMap(id) {
  const { offsetLeft: x, offsetTop: y, offsetWidth, offsetHeight } = byId(id);
  return L.bounds([x, y], [x + offsetWidth, y + offsetHeight]);
}

// Return markers that name the first landmarks in view whose names do not overlap.
function nameMarkers(map, rows, chosen, words, onChoice) {
  const view = map.getBounds(), screen = map.getSize(), taken = ["legend", "tools"].map(boxOnMap), markers = [];
  const most = narrowScreen.matches ? MOST_NAMES / 2 : MOST_NAMES;
  const first = chosen && (rows.find((row) => row.landmark === chosen) ?? { landmark: chosen, number: chosen.rank });
  for (const { landmark, number } of first ? [first, ...rows] : rows) {
    if (markers.length >= most) break;
    if (!view.contains(landmark.place)) continue;
    const { x, y } = map.latLngToContainerPoint(landmark.place);
    const name = words[landmark.label];
    const width = 48 + Math.min(150, name.replace(/[^\0-\u2e7f]/g, "xx").length * 7.2);
    const sides = [x - 13, x - width].map((left) => L.bounds([left, y - NAME_HEIGHT / 2], [left + width + 13, y + NAME_HEIGHT / 2]));
    const fits = (side) => side.min.x > 0 && side.max.x < screen.x && !taken.some((other) => other.intersects(side));
    const box = landmark === chosen ? sides[0] : sides.find(fits);
    if (!box) continue;
    taken.push(box);
    const isFlipped = box === sides[1];
    const classes = ["name", markOf(landmark), isFlipped && "flipped", landmark === chosen && "chosen"];
    const html = span(classes.filter(Boolean).join(" "), span("rank", `${number ?? "–"}`), element("bdi", {}, name));
    const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
    markers.push(L.marker(landmark.place, { icon, keyboard: false }).on("click", () => onChoice(landmark)));
  }
  return markers;
}

// With no background map, the names of districts are what tell people where they are.
function districtMarkers(map, districts) {
  const view = map.getBounds(), inView = districts.filter((one) => view.contains(toPlace(one.at)));
  return (inView.length > MOST_DISTRICT_NAMES ? [] : inView).map(({ name, at }) => {
    const icon = L.divIcon({ html: element("bdi", { className: "district-name" }, name), className: "", iconSize: [0, 0] });
    return L.marker(toPlace(at), { icon, pane: "shapes", interactive: false, keyboard: false });
  });
}
