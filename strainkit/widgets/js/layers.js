// The lines, points and words of a map.
import { bytes, floats, multiples, remembered, roundBelow } from "./basics.js";
import { degrees, greatCircle, mercator, wrap } from "./view.js";

/** @typedef {CanvasRenderingContext2D} Context */
/** @typedef {import("./view.js").View} View */
/** @typedef {import("./types.js").Point} Point */
/** @typedef {import("./types.js").Lines} Lines */
/** @typedef {import("./types.js").Stations} Stations */
/** @typedef {import("./types.js").Arrows} Arrows */

export const INK = "#1a1a1a";
export const DRAWN = "#0050d0";
const ARROW = 30; // pixels of an arrow of the key's size
const MOST_ARROWS = 1500; // beyond which they are thinned

const pathOf = remembered((/** @type {DataView} */ view) => {
  const [points, path] = [floats(view), new Path2D()];
  let [west, east] = [Infinity, -Infinity];
  for (let at = 0; at < points.length; at += 2) {
    if (Number.isNaN(points[at])) continue;
    path[Number.isNaN(points[at - 2]) ? "moveTo" : "lineTo"](points[at], mercator(points[at + 1]));
    [west, east] = [Math.min(west, points[at]), Math.max(east, points[at])];
  }
  return { path, west, east };
});

/** The map's y of each point. */
const heightsOf = remembered((/** @type {DataView} */ view) =>
  floats(view)
    .filter((_, at) => at % 2)
    .map(mercator),
);

/** @param {Context} context @param {View} view @param {Lines} lines */
export function drawLines(context, view, lines) {
  context.fillStyle = context.strokeStyle = lines.colour;
  if (lines.marker) return drawTriangles(context, view, floats(lines.points));
  const [{ path, west, east }, bounds] = [pathOf(lines.points), view.bounds];
  for (const turn of [-720, -360, 0, 360, 720]) {
    if (west + turn > bounds[1] || east + turn < bounds[0]) continue;
    context.save();
    context.transform(view.scale, 0, 0, -view.scale, view.width / 2 + (turn - view.lon) * view.scale, view.down(0));
    context.lineWidth = (lines.width ?? 0) / view.scale;
    if (lines.width) context.stroke(path);
    else context.fill(path, "evenodd");
    context.restore();
  }
}

/** @param {Context} context @param {View} view @param {Float32Array} points */
function drawTriangles(context, view, points) {
  context.beginPath();
  for (let at = 0; at < points.length; at += 2) {
    const [x, y] = view.pixel([points[at], points[at + 1]]);
    context.moveTo(x, y - 4);
    context.lineTo(x + 3.5, y + 2.5);
    context.lineTo(x - 3.5, y + 2.5);
  }
  context.fill();
}

/** Words with a white halo. @param {Context} context @param {string} text @param {number} x @param {number} y */
export function write(context, text, x, y) {
  Object.assign(context, { strokeStyle: "#fff", fillStyle: INK, lineWidth: 3 });
  context.strokeText(text, x, y);
  context.fillText(text, x, y);
}

/** @param {Context} context @param {View} view */
export function drawGraticule(context, view) {
  const [west, east, south, north] = view.bounds;
  const step = (/** @type {number} */ span) => (span > 100 ? 60 : span > 30 ? 30 : roundBelow(span));
  const lons = multiples(west, east, step(190 / view.scale));
  const lats = multiples(south, north, step(((north - south) * 150) / view.height));
  context.beginPath();
  for (const lon of lons) context.rect(view.across(lon), -1, 0, view.height + 2);
  for (const lat of lats) context.rect(-1, view.down(mercator(lat)), view.width + 2, 0);
  Object.assign(context, { strokeStyle: "#0002", lineWidth: 1 }).stroke();
  for (const lon of lons) write(context, degrees(wrap(lon), "WE"), view.across(lon) + 3, view.height - 4);
  for (const lat of lats) {
    const y = view.down(mercator(lat)) - 3;
    if (y < view.height - 18 && y > 30) write(context, degrees(lat, "SN"), 3, y);
  }
}

/**
 * Call a function with the index and the pixel of each station in view.
 * @param {View} view @param {Stations} stations @param {(index: number, x: number, y: number) => void} visit
 */
export function eachInView(view, stations, visit) {
  const [points, heights] = [floats(stations.points), heightsOf(stations.points)];
  for (let index = 0; index < heights.length; index++) {
    const x = view.across(points[2 * index]);
    const y = view.down(heights[index]);
    if (x >= 0 && x < view.width && y >= 0 && y < view.height) visit(index, x, y);
  }
}

/** A test that passes only the first pixel in each square of a size. @param {View} view @param {number} size */
function firstInSquare(view, size) {
  const columns = Math.ceil(view.width / size);
  const seen = new Uint8Array(columns * Math.ceil(view.height / size));
  return (/** @type {number} */ x, /** @type {number} */ y) => {
    const at = Math.floor(y / size) * columns + Math.floor(x / size);
    return !seen[at] && Boolean((seen[at] = 1));
  };
}

/** Dots, with rings around the suspects and crosses for those left out. @param {Context} context @param {View} view @param {Stations} stations */
export function drawStations(context, view, stations) {
  const [states, rings, crosses] = [bytes(stations.states), new Path2D(), new Path2D()];
  /** @type {Point[]} */
  const dots = [];
  const [newDot, newRing] = [firstInSquare(view, 2), firstInSquare(view, 8)];
  eachInView(view, stations, (index, x, y) => {
    if (states[index] === 2) return crosses.addPath(new Path2D(`M${x - 4} ${y - 4}l8 8m0 -8l-8 8`));
    if (states[index] === 1 && newRing(x, y)) {
      rings.moveTo(x + 4.5, y);
      rings.arc(x, y, 4.5, 0, 7);
    }
    if (stations.dots && newDot(x, y)) dots.push([x, y]);
  });
  const size = dots.length > 700 ? 1.4 : dots.length > 100 ? 2.4 : 4;
  context.fillStyle = INK;
  for (const [x, y] of dots) context.fillRect(x - size / 2, y - size / 2, size, size);
  Object.assign(context, { strokeStyle: "#d0009a", lineWidth: 1.2 }).stroke(rings);
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 4 }).stroke(crosses);
  Object.assign(context, { strokeStyle: INK, lineWidth: 1.8 }).stroke(crosses);
}

/** @param {Path2D} path @param {number} x @param {number} y @param {number} across @param {number} down @param {boolean} [bar] */
function addArrow(path, x, y, across, down, bar) {
  if (bar) [x, y] = [x - across / 2, y - down / 2];
  path.moveTo(x, y);
  path.lineTo(x + across, y + down);
  if (bar) return;
  const head = Math.min(4.5 / Math.hypot(across, down), 0.4);
  path.moveTo(x + across - head * (across + down / 2), y + down - head * (down - across / 2));
  path.lineTo(x + across, y + down);
  path.lineTo(x + across - head * (across - down / 2), y + down - head * (down + across / 2));
}

/** @param {Context} context @param {Path2D} path @param {string} colour @param {number} width */
function strokeOutlined(context, path, colour, width) {
  if (colour === "white") Object.assign(context, { strokeStyle: INK, lineWidth: width + 1.4 }).stroke(path);
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke(path);
}

/** @param {Context} context @param {View} view @param {Arrows} arrows */
export function drawArrows(context, view, arrows) {
  const [rows, stretch, path] = [floats(arrows.rows), ARROW / arrows.size, new Path2D()];
  const inView = [];
  for (let at = 0; at < rows.length; at += 4) {
    const x = view.across(rows[at]);
    const y = x >= 0 && x < view.width ? view.down(mercator(rows[at + 1])) : -1;
    if (y >= 0 && y < view.height) inView.push([x, y, rows[at + 2] * stretch, -rows[at + 3] * stretch]);
  }
  const isNew = firstInSquare(view, 9);
  for (const [x, y, across, down] of inView) {
    if (inView.length <= MOST_ARROWS || isNew(x, y)) addArrow(path, x, y, across, down, arrows.bars);
  }
  strokeOutlined(context, path, arrows.colour, arrows.bars ? 1.4 : 0.9);
}

/** The distance scale, and what the arrows and lines are. @param {Context} context @param {View} view @param {Arrows[]} arrows @param {Lines[]} lines */
export function drawKey(context, view, arrows, lines) {
  const km = roundBelow(70 * view.kmPerPixel);
  const keyed = [{ colour: INK, label: `${km} km` }, ...arrows, ...lines.filter((each) => each.label)];
  const width = 86 + Math.max(...keyed.map((each) => context.measureText(each.label ?? "").width));
  const [left, top] = [view.width - width - 4, view.height - 22 - 15 * keyed.length];
  Object.assign(context, { fillStyle: "#fffd" }).fillRect(left, top, width, 15 * keyed.length + 3);
  keyed.forEach((each, row) => {
    const [y, path, length] = [top + 9 + 15 * row, new Path2D(), row ? ARROW : km / view.kmPerPixel];
    if (!row) path.addPath(new Path2D(`M${left + 75} ${y - 3}v5h${-length}v-5`));
    else if ("rows" in each && !each.bars) addArrow(path, left + 75 - length, y, length, 0);
    else if ("marker" in each && each.marker) path.addPath(new Path2D(`M${left + 70} ${y - 3}l3 5h-6z`));
    else addArrow(path, left + 75 - length / 2, y, length, 0, true);
    strokeOutlined(context, path, each.colour, 1.3);
    Object.assign(context, { fillStyle: INK }).fillText(each.label ?? "", left + 81, y + 4);
  });
}

/** A line through places, along great circles. @param {Context} context @param {View} view @param {Point[]} places @param {string} colour */
export function drawThrough(context, view, places, colour) {
  const path = new Path2D();
  let last = NaN;
  for (const place of places.slice(1).flatMap((end, index) => greatCircle([places[index], end]))) {
    const [x, y] = view.pixel(place);
    path[Math.abs(x - last) > 180 * view.scale ? "moveTo" : "lineTo"](x, y);
    last = x;
  }
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 4 }).stroke(path);
  Object.assign(context, { strokeStyle: colour, lineWidth: 2 }).stroke(path);
}

/** @param {Context} context @param {Point} pixel @param {string} name */
export function drawHandle(context, [x, y], name) {
  context.beginPath();
  context.arc(x, y, 5.5, 0, 7);
  Object.assign(context, { strokeStyle: "#fff", lineWidth: 4 }).stroke();
  Object.assign(context, { strokeStyle: DRAWN, lineWidth: 2 }).stroke();
  write(context, name, x + 8, y - 7);
}

/** @param {Context} context @param {View} view @param {import("./types.js").Shapes} shapes */
export function drawShapes(context, view, { section, polygon, barriers = [], point }) {
  for (const barrier of barriers) drawThrough(context, view, barrier, "#00838f");
  if (polygon) drawThrough(context, view, [...polygon, polygon[0]], "#6a1b9a");
  if (section) drawThrough(context, view, section, DRAWN);
  section?.forEach((end, index) => drawHandle(context, view.pixel(end), index ? "A′" : "A"));
  if (point) drawHandle(context, view.pixel(point), "");
}
