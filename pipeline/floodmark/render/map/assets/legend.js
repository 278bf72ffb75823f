// The legend. Its swatches are drawn by the code that draws the map.

const SWATCH = { width: 24, height: 16 };

function paintSwatch(paint) {
  const canvas = element("canvas", { ...SWATCH, className: "paint" });
  paintCanvas(canvas, new Uint8Array(SWATCH.width * SWATCH.height).fill(paint));
  return canvas;
}

function drawnSwatch(draw) {
  const canvas = element("canvas", { width: 2 * SWATCH.width, height: 2 * SWATCH.height });
  const context = canvas.getContext("2d");
  context.scale(2, 2);
  draw(context);
  return canvas;
}

function lineSwatch({ color, weight, dashArray, fill, fillColor }) {
  return drawnSwatch((context) => {
    Object.assign(context, { strokeStyle: color, lineWidth: weight, fillStyle: fillColor });
    context.setLineDash(dashArray?.split(" ").map(Number) ?? []);
    context.rect(fill ? 3 : -9, fill ? 2 : 8, fill ? 18 : 50, 12);
    if (fill) context.fill();
    context.stroke();
  });
}

// A folded legend still shows the ramp.
function drawRamp(depths) {
  const ends = new Set([depths[0], depths.at(-1)].filter(Boolean));
  byId("legend-name").textContent = say(depths.length ? "peak_depth" : "legend");
  byId("ramp").replaceChildren(...depths.map(([shade]) => paintSwatch(2 * shade)));
  byId("ramp-ends").replaceChildren(...[...ends].map(([, label]) => span("", label)));
}

function drawLegend(run) {
  byId("legend").hidden = !run;
  if (!run) return;
  drawRamp(run.legend[lang].filter(([shade]) => shade !== WET));
  const key = (swatch, label, properties) => element("li", properties, swatch, label);
  const shadeKey = (shade, label) => key(paintSwatch(2 * shade), label, { shade });
  const marks = new Set(run.landmarks.map(markOf));
  const shapeNames = { districts: "district_edge", barriers: "barriers", obstacles: "obstacles" };
  byId("keys").replaceChildren(...[
    ...run.legend[lang].map(([shade, label]) => shadeKey(shade, label)),
    run.has_uncovered && key(paintSwatch(2 * (WET + 2) + 1), say("uncovered"), { isUncovered: true }),
    run.has_unknown && shadeKey(UNKNOWN, say("unknown")),
    shadeKey(DRY, say("dry")),
    !run.dry_outside && shadeKey(OUTSIDE, say("outside")),
    ...Object.keys(MARKS).filter((mark) => marks.has(mark)).map((mark) => (
      key(drawnSwatch((context) => drawMark(context, mark, 12, 8, 5)), say(mark))
    )),
    ...Object.keys(run.shapes).map((kind) => key(lineSwatch(SHAPE_STYLES[kind]), say(shapeNames[kind]))),
  ].filter(Boolean));
}

// Mark the key of what is under the pointer, so that nobody has to match colours by eye.
function pointAtLegend(paint) {
  for (const key of byId("keys").children) {
    key.ariaCurrent = paint !== null && (key.isUncovered ? paint % 2 === 1 : key.shade === paint >> 1);
  }
}
