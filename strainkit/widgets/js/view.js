// Where the map looks, in Mercator's projection. Map coordinates are degrees, stretched towards the poles.
import { clamp } from "./basics.js";

const RADIAN = 180 / Math.PI;
const POLE = 89.5;
const KM_PER_DEGREE = 111.195;

/** @param {number} lat */
export const mercator = (lat) => Math.asinh(Math.tan(clamp(lat, -POLE, POLE) / RADIAN)) * RADIAN;

/** @param {number} y */
export const latitudeOf = (y) => Math.atan(Math.sinh(y / RADIAN)) * RADIAN;

/** The same longitude, within 180° of another. @param {number} lon @param {number} [centre] */
export const wrap = (lon, centre = 0) => lon - 360 * Math.round((lon - centre) / 360);

/** Such as 172.5°E. @param {number} value @param {string} sides @param {number} [decimals] */
export function degrees(value, sides, decimals) {
  const size = Math.abs(value);
  const text = decimals === undefined ? Number(size.toFixed(6)) : size.toFixed(decimals);
  return `${text}°${size === 0 || size === 180 ? "" : sides[Number(value > 0)]}`;
}

/** Points along the great circle between two. @param {import("./types.js").Point[]} ends @returns {import("./types.js").Point[]} */
export function greatCircle(ends) {
  const [from, to] = ends.map(([lon, lat]) => {
    const ring = Math.cos(lat / RADIAN);
    return [ring * Math.cos(lon / RADIAN), ring * Math.sin(lon / RADIAN), Math.sin(lat / RADIAN)];
  });
  return Array.from({ length: 33 }, (_, step) => {
    const [x, y, z] = from.map((value, axis) => value + ((to[axis] - value) * step) / 32);
    return [Math.atan2(y, x) * RADIAN, Math.atan2(z, Math.hypot(x, y)) * RADIAN];
  });
}

export class View {
  lon = 0;
  y = 0;
  scale = 1; // pixels to a degree of longitude
  width = 1;
  height = 1;

  /** @param {import("./types.js").Bounds} bounds */
  fit([west, east, south, north]) {
    this.lon = (west + east) / 2;
    // A map of the whole globe would otherwise be mostly its poles.
    const [bottom, top] = north - south > 120 ? [mercator(-60), mercator(72)] : [mercator(south), mercator(north)];
    this.y = (bottom + top) / 2;
    this.scale = Math.max(Math.min(this.width / (east - west), this.height / (top - bottom)), this.width / 360);
  }

  /** @param {number} across @param {number} down */
  pan(across, down) {
    this.lon = wrap(this.lon - across / this.scale);
    this.y = clamp(this.y + down / this.scale, mercator(-POLE), mercator(POLE));
  }

  /** About a pixel that stays in place. @param {number} factor @param {import("./types.js").Point} [pixel] */
  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const [across, down] = [x - this.width / 2, y - this.height / 2];
    this.pan(-across, -down);
    this.scale = clamp(this.scale * factor, this.width / 360, 1e5);
    this.pan(across, down);
  }

  /** @param {number} lon */
  across(lon) {
    return this.width / 2 + wrap(lon - this.lon) * this.scale;
  }

  /** @param {number} y In map coordinates. */
  down(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  /** @param {import("./types.js").Point} place @returns {import("./types.js").Point} */
  pixel([lon, lat]) {
    return [this.across(lon), this.down(mercator(lat))];
  }

  /** Rounded to what a pixel can tell. @param {import("./types.js").Point} pixel @returns {import("./types.js").Point} */
  place([x, y]) {
    const lon = wrap(this.lon + (x - this.width / 2) / this.scale);
    const lat = latitudeOf(this.y - (y - this.height / 2) / this.scale);
    return [Number(lon.toFixed(this.decimals)), Number(lat.toFixed(this.decimals))];
  }

  get decimals() {
    return clamp(Math.ceil(Math.log10(this.scale) + 0.5), 2, 6);
  }

  /** @returns {import("./types.js").Bounds} */
  get bounds() {
    const [across, up] = [this.width, this.height].map((size) => size / 2 / this.scale);
    return [this.lon - across, this.lon + across, latitudeOf(this.y - up), latitudeOf(this.y + up)];
  }

  get kmPerPixel() {
    return (KM_PER_DEGREE * Math.cos(latitudeOf(this.y) / RADIAN)) / this.scale;
  }
}
