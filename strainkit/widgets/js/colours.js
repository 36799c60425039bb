// Values as colours: on grids, on the patches of a fault, and in the colour bar.
import { bytes, clamp, element, floats, remembered } from "./basics.js";
import { latitudeOf, mercator, wrap } from "./view.js";

/** @typedef {import("./types.js").Scale} Scale */
/** @typedef {import("./types.js").Grid} Grid */
/** @typedef {import("./view.js").View} View */

/** From 0 at the bottom of the scale to 1 at its top. @param {Scale} scale @param {number} value */
function shareOf({ low, high, log }, value) {
  return log ? Math.log(Math.max(value, low) / low) / Math.log(high / low) : (value - low) / (high - low);
}

/** @param {Scale} scale @param {number} value */
const levelOf = (scale, value) => clamp(Math.floor(256 * shareOf(scale, value)), 0, 255);

const paletteOf = remembered((/** @type {Scale} */ scale) => {
  const rgb = bytes(scale.colours);
  const levels = Array.from({ length: 256 }, (_, level) => rgb.subarray(3 * level, 3 * level + 3));
  return {
    pixels: new Uint32Array(Uint8Array.from(levels.flatMap((each) => [...each, 255])).buffer),
    names: levels.map((each) => `rgb(${each.join()})`),
  };
});

/** The fractional column of a longitude, or NaN off the grid. @param {Grid} grid @param {number} lon */
function columnOf({ bounds: [west, east], columns }, lon) {
  const share = (wrap(lon, (west + east) / 2) - west) / (east - west);
  return share >= 0 && share <= 1 ? share * (columns - 1.000001) : NaN;
}

/** @param {Grid} grid @param {number} lat */
function rowOf({ bounds: [, , south, north], rows }, lat) {
  return lat >= south && lat <= north ? ((lat - south) / (north - south)) * (rows - 1.000001) : NaN;
}

/**
 * Bilinear, or the nearest node's if that fails or the values are not smooth.
 * @param {Float32Array | Uint8Array} values @param {number} columns @param {number} x @param {number} y @param {boolean} smooth
 */
function between(values, columns, x, y, smooth) {
  const at = (y | 0) * columns + (x | 0);
  const right = x - (x | 0);
  const lower = values[at] + right * (values[at + 1] - values[at]);
  const upper = values[at + columns] + right * (values[at + columns + 1] - values[at + columns]);
  const value = lower + (y - (y | 0)) * (upper - lower);
  return smooth && !Number.isNaN(value) ? value : values[Math.round(y) * columns + Math.round(x)];
}

/**
 * The value and its σ on the finest grid that holds a place. Both are NaN where nothing is shown.
 * @param {Grid[]} grids @param {import("./types.js").Point} place @param {boolean} smooth
 */
export function valueAt(grids, [lon, lat], smooth) {
  for (const grid of grids) {
    const [x, y] = [columnOf(grid, lon), rowOf(grid, lat)];
    if (Number.isNaN(x + y)) continue;
    if (between(bytes(grid.shown), grid.columns, x, y, true) < 128) break;
    return [grid.values, grid.std].map((each) => (each ? between(floats(each), grid.columns, x, y, smooth) : NaN));
  }
  return [NaN, NaN];
}

const scratch = element("canvas");

/** @param {CanvasRenderingContext2D} context @param {View} view @param {Grid[]} grids @param {Scale} scale */
export function drawGrids(context, view, grids, scale) {
  const [width, height] = [Math.ceil(view.width), Math.ceil(view.height)];
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const taken = new Uint8Array(pixels.length);
  const palette = paletteOf(scale).pixels;
  for (const grid of grids) {
    const [values, shown] = [floats(grid.values), bytes(grid.shown)];
    const xs = Float64Array.from({ length: width }, (_, x) =>
      columnOf(grid, view.lon + (x + 0.5 - view.width / 2) / view.scale),
    );
    for (let row = 0; row < height; row++) {
      const y = rowOf(grid, latitudeOf(view.y - (row + 0.5 - view.height / 2) / view.scale));
      for (let column = 0; column < width && y >= 0; column++) {
        const at = row * width + column;
        const x = xs[column];
        if (taken[at] || !(x >= 0)) continue;
        taken[at] = 1;
        if (between(shown, grid.columns, x, y, true) < 128) continue;
        const value = between(values, grid.columns, x, y, scale.smooth);
        if (!Number.isNaN(value)) pixels[at] = palette[levelOf(scale, value)];
      }
    }
  }
  Object.assign(scratch, { width, height }).getContext("2d")?.putImageData(image, 0, 0);
  context.drawImage(scratch, 0, 0);
}

/** Each patch as a path in map coordinates. */
const outlinesOf = remembered((/** @type {import("./types.js").Patches} */ { corners, sides }) => {
  const points = floats(corners);
  return Array.from({ length: points.length / 2 / sides }, (_, patch) => {
    const path = new Path2D();
    for (let at = 2 * sides * patch; at < 2 * sides * (patch + 1); at += 2)
      path.lineTo(points[at], mercator(points[at + 1]));
    path.closePath();
    return path;
  });
});

/**
 * The value of a patch on a day, which may be fractional.
 * @param {import("./types.js").Patches} patches @param {DataView} days @param {number} day @param {number} patch
 */
export function patchValue(patches, days, day, patch) {
  const [values, count] = [floats(days), patches.hidden.byteLength];
  const before = values[Math.floor(day) * count + patch];
  return before + (day % 1) * (values[Math.ceil(day) * count + patch] - before);
}

/** @param {import("./types.js").Patches} patches @param {import("./types.js").Point} place @returns {number} −1 if none. */
export function patchAt(patches, [lon, lat]) {
  const [context, x] = [scratch.getContext("2d"), wrap(lon, floats(patches.corners)[0])];
  return outlinesOf(patches).findIndex((path) => context?.isPointInPath(path, x, mercator(lat)));
}

/**
 * With no values, the patches are only tinted.
 * @param {CanvasRenderingContext2D} context @param {View} view @param {import("./types.js").Patches} patches
 * @param {DataView | undefined} days @param {number} day @param {Scale | undefined} scale
 */
export function drawPatches(context, view, patches, days, day, scale) {
  const first = floats(patches.corners)[0];
  const hidden = bytes(patches.hidden);
  /** @type {Map<string, Path2D>} */
  const byColour = new Map();
  outlinesOf(patches).forEach((outline, patch) => {
    const own = days && scale && paletteOf(scale).names[levelOf(scale, patchValue(patches, days, day, patch))];
    const colour = !own ? "#0072b255" : hidden[patch] ? "#aaa" : own;
    (byColour.get(colour) ?? byColour.set(colour, new Path2D()).get(colour))?.addPath(outline);
  });
  context.save();
  context.transform(view.scale, 0, 0, -view.scale, view.across(first) - first * view.scale, view.down(0));
  context.lineWidth = 0.8 / view.scale; // which hides the seams between colours
  for (const [colour, path] of byColour) {
    context.fillStyle = context.strokeStyle = colour;
    context.fill(path);
    context.stroke(path);
  }
  context.restore();
}

/** @param {Scale} scale */
export function colourBar(scale) {
  const strip = element("div", { class: "strip" });
  strip.style.background = `linear-gradient(to right, ${paletteOf(scale).names.filter((_, level) => level % 5 === 0)})`;
  for (const [value, text] of scale.ticks) {
    strip.appendChild(element("span", {}, text)).style.left = `${100 * shareOf(scale, value)}%`;
  }
  return element("div", { class: "bar" }, strip, element("div", {}, scale.label));
}
