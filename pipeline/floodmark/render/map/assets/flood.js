// The flood as a layer of tiles. The shades are those of shades.py.

const OUTSIDE = 0, DRY = 1, UNKNOWN = 2, WET = 3;
const TILE = 256;
const WORLD_M = 2 * Math.PI * L.Projection.SphericalMercator.R;

// Depth goes from light to dark, and all else that matters has a pattern, so hue is never needed.
const SHADES = [
  [150, 150, 146, 90],
  [0, 0, 0, 0],
  [226, 221, 210, 235],
  [96, 150, 200, 255],
  [178, 220, 240, 255],
  [129, 191, 229, 255],
  [80, 155, 211, 255],
  [43, 113, 184, 255],
  [32, 70, 148, 255],
  [30, 28, 94, 255],
];
const UNKNOWN_HATCH = [128, 120, 106, 255];
const DARK_FROM = 7;

function colourAt(paint, x, y) {
  const shade = paint >> 1;
  if (shade === UNKNOWN && ((x + y) & 7) === 0) return UNKNOWN_HATCH;
  // Water in no warning is cross-hatched in blue, so that the smallest pool still reads as water.
  if (paint & 1 && (((x + y) & 7) === 0 || ((x - y) & 7) === 0)) return SHADES[shade < DARK_FROM ? 8 : 5];
  return SHADES[shade];
}

// Every paint's pattern of 8 × 8 pixels, each pixel as one number.
const PATTERNS = new Uint32Array(Uint8Array.from(
  Array.from({ length: 2 * SHADES.length * 64 }, (_, at) => colourAt(at >> 6, at & 7, (at >> 3) & 7)).flat(),
).buffer);

// Draw paints, row by row. Where no patch lies, the paint is `background`.
function paintCanvas(canvas, paints, background = 0) {
  const { width, height } = canvas, image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++, at++) {
      pixels[at] = PATTERNS[((paints[at] || background) << 6) | ((y & 7) << 3) | (x & 7)];
    }
  }
  canvas.getContext("2d").putImageData(image, 0, 0);
}

function tileOnSheet({ x, y, z }) {
  const sideM = WORLD_M / 2 ** z;
  return { left: x * sideM - WORLD_M / 2, top: WORLD_M / 2 - y * sideM, pixelM: sideM / TILE };
}

// Tiles run on past the 180th meridian, as the sheet does. They are drawn at the map's own zoom,
// not stretched from a whole one, which blurs small cells and is slow on a remote desktop.
// That takes two private methods, so pyproject.toml pins Leaflet.
const SheetLayer = L.GridLayer.extend({
  options: { noWrap: true, maxZoom: 30, updateWhenZooming: false, updateWhenIdle: false },

  _setView(centre, zoom, ...rest) {
    this.exactZoom = zoom;
    L.GridLayer.prototype._setView.call(this, centre, zoom, ...rest);
  },

  _clampZoom() {
    return this.exactZoom;
  },
});

const FloodLayer = SheetLayer.extend({
  initialize(run, options) {
    L.setOptions(this, { className: "flood", ...options });
    this.patches = run.patches;
    this.background = run.dry_outside ? 2 * DRY : OUTSIDE;
  },

  createTile(coords) {
    const canvas = element("canvas", { width: TILE, height: TILE });
    const { left, top, pixelM } = tileOnSheet(coords);
    paintCanvas(canvas, fillPatches(this.patches, left, top, pixelM, TILE), this.background);
    return canvas;
  },

  paintAt({ x, y }, pixelM) {
    return fillPatches(this.patches, x - pixelM / 2, y + pixelM / 2, pixelM, 1)[0] || this.background;
  },
});
