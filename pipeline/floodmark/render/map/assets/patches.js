// Unpacking the patches of patches.py, and filling them into the pixels of a tile.
// A canvas path for each would be many times slower, and would leave seams between cells.

const BLOCK = 128; // neighbouring patches that are passed over together

async function unpackPatches({ origin, step_m, count, numbers }) {
  const text = atob(numbers);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const all = new Int32Array(await new Response(inflated).arrayBuffer());
  const corners = all.subarray(2 * count);
  for (let i = 2; i < corners.length; i++) corners[i] += corners[i - 2];
  const starts = new Int32Array(count + 1);
  for (let i = 0; i < count; i++) starts[i + 1] = starts[i] + 2 * all[count + i];
  const boxes = new Int32Array(4 * count);
  for (let i = 0; i < count; i++) {
    let west = Infinity, south = Infinity, east = -Infinity, north = -Infinity;
    for (let at = starts[i]; at < starts[i + 1]; at += 2) {
      west = Math.min(west, corners[at]);
      east = Math.max(east, corners[at]);
      south = Math.min(south, corners[at + 1]);
      north = Math.max(north, corners[at + 1]);
    }
    boxes[4 * i] = west;
    boxes[4 * i + 1] = south;
    boxes[4 * i + 2] = east;
    boxes[4 * i + 3] = north;
  }
  return { origin, step: step_m, count, paints: all.subarray(0, count), corners, starts, boxes, blocks: blockBoxes(boxes, count) };
}

function blockBoxes(boxes, count) {
  const blocks = new Int32Array(4 * Math.ceil(count / BLOCK));
  for (let i = 0; i < count; i++) {
    for (let side = 0, at = 4 * Math.floor(i / BLOCK); side < 4; side++, at++) {
      const edge = boxes[4 * i + side];
      if (i % BLOCK === 0 || (side < 2 ? edge < blocks[at] : edge > blocks[at])) blocks[at] = edge;
    }
  }
  return blocks;
}

// Return two opposite corners, on the sheet, of the patches of some paint or higher.
function patchExtent({ origin, step, count, paints, boxes }, leastPaint) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (let i = 0; i < count; i++) {
    if (paints[i] < leastPaint) continue;
    for (let axis = 0; axis < 2; axis++) {
      box[axis] = Math.min(box[axis], boxes[4 * i + axis]);
      box[axis + 2] = Math.max(box[axis + 2], boxes[4 * i + axis + 2]);
    }
  }
  if (box[0] === Infinity) return [];
  return [0, 2].map((at) => [origin[0] + box[at] * step, origin[1] + box[at + 1] * step]);
}

// Return the highest paint in each pixel of a square, given its top left corner on the sheet.
function fillPatches(patches, leftM, topM, pixelM, size) {
  const { origin, step, count, paints, boxes, blocks } = patches;
  const left = (leftM - origin[0]) / step, top = (topM - origin[1]) / step, scale = step / pixelM;
  const right = left + size / scale, bottom = top - size / scale;
  const tile = { pixels: new Uint8Array(size * size), size, left, top, scale };
  const misses = (box, at) => box[at + 1] > top || box[at + 3] < bottom || box[at] > right || box[at + 2] < left;
  for (let i = 0; i < count; i++) {
    const at = 4 * i;
    if (i % BLOCK === 0 && misses(blocks, at / BLOCK)) {
      i += BLOCK - 1;
      continue;
    }
    if (misses(boxes, at)) continue;
    const x0 = (boxes[at] - left) * scale, x1 = (boxes[at + 2] - left) * scale;
    const y0 = (top - boxes[at + 3]) * scale, y1 = (top - boxes[at + 1]) * scale;
    // However small a patch is, it gets a pixel: no water may vanish when zoomed out.
    if (y1 - y0 <= 1) fillSpan(tile, Math.floor((y0 + y1) / 2), x0, x1, paints[i]);
    else fillPolygon(tile, patches, i, y0, y1);
  }
  return tile.pixels;
}

function fillSpan({ pixels, size }, row, x0, x1, paint) {
  if (row < 0 || row >= size) return;
  let first = Math.round(x0), last = Math.round(x1) - 1;
  if (last < first) first = last = Math.floor((x0 + x1) / 2);
  const stop = row * size + Math.min(last, size - 1);
  for (let at = row * size + Math.max(first, 0); at <= stop; at++) {
    if (pixels[at] < paint) pixels[at] = paint;
  }
}

const crossings = [];

function fillPolygon(tile, { corners, starts, paints }, i, y0, y1) {
  const { size, left, top, scale } = tile;
  const start = starts[i], stop = starts[i + 1];
  const lastRow = Math.min(size - 1, Math.floor(y1 - 0.5));
  for (let row = Math.max(0, Math.ceil(y0 - 0.5)); row <= lastRow; row++) {
    const y = top - (row + 0.5) / scale;
    let found = 0;
    for (let a = stop - 2, b = start; b < stop; a = b, b += 2) {
      const ya = corners[a + 1], yb = corners[b + 1];
      if (ya > y === yb > y) continue;
      const x = (corners[a] + ((y - ya) / (yb - ya)) * (corners[b] - corners[a]) - left) * scale;
      let at = found++;
      for (; at > 0 && crossings[at - 1] > x; at--) crossings[at] = crossings[at - 1];
      crossings[at] = x;
    }
    for (let at = 0; at < found; at += 2) {
      fillSpan(tile, row, crossings[at], crossings[at + 1], paints[i]);
    }
  }
}
