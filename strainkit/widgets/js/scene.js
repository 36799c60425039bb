// The picture of the map: one panel, several side by side, or two under a slider that swipes between them.
import { blank, bytes, element, floats } from "./basics.js";
import { drawGrids, drawPatches } from "./colours.js";
import { drawArrows, drawGraticule, drawKey, drawLines, drawStations, eachInView, write } from "./layers.js";
import { View, wrap } from "./view.js";

/** @typedef {import("./types.js").Point} Point */
/** @typedef {import("./types.js").Panel} Panel */

const SLOW = 24; // ms; a picture that takes longer is moved as it is during a gesture, and drawn afresh at its end
const REACH = 7; // pixels within which the pointer is on a station

/** @param {CanvasRenderingContext2D} context @param {string} text @param {number} room */
function shortened(context, text, room) {
  const share = room / context.measureText(text).width;
  return share < 1 ? `${text.slice(0, Math.floor(share * text.length) - 2)}…` : text;
}

export class Scene {
  view = new View();
  canvas = element("canvas");
  swipe = 0.5;
  width = 1;
  #still = element("canvas");
  #marks = element("canvas");
  /** @type {unknown[]} */
  #marked = [];
  #drawn = { lon: 0, y: 0, scale: 1, milliseconds: 0 };

  /** @param {import("./types.js").Model} model */
  constructor(model) {
    this.model = model;
  }

  /** @returns {Panel[]} */
  get panels() {
    const panels = this.model.get("_panels");
    return panels.length ? panels : [{ title: "" }];
  }

  get swiped() {
    return this.model.get("_swiped") && this.panels.length === 2;
  }

  /** How far from the left each copy of the view starts. */
  get offsets() {
    return this.swiped ? [0] : this.panels.map((_, index) => index * this.view.width);
  }

  /** @param {number} width @param {number} height */
  resize(width, height) {
    this.width = width;
    Object.assign(this.view, { width: width / (this.swiped ? 1 : this.panels.length), height });
  }

  /** The index of the station nearest to a pixel of the view, or −1. @param {Point} pixel */
  stationAt([across, down]) {
    let [nearest, least] = [-1, REACH ** 2];
    this.eachStation((index, x, y) => {
      const squared = (x - across) ** 2 + (y - down) ** 2;
      if (squared < least) [nearest, least] = [index, squared];
    });
    return nearest;
  }

  /** @param {(index: number, x: number, y: number) => void} visit */
  eachStation(visit) {
    const stations = this.model.get("_stations");
    if (!stations) return;
    const states = bytes(stations.states); // without dots, only rings and crosses are drawn
    eachInView(this.view, stations, (index, x, y) => (stations.dots || states[index]) && visit(index, x, y));
  }

  /** @param {number} index @returns {Point} */
  placeOf(index) {
    const points = floats(this.model.get("_stations").points);
    return [points[2 * index], points[2 * index + 1]];
  }

  /**
   * Run a drawing in each copy of the view.
   * @param {CanvasRenderingContext2D} context @param {(index: number) => void} draw
   */
  inEachView(context, draw) {
    this.offsets.forEach((offset, index) => {
      context.save();
      context.translate(offset, 0);
      context.clip(
        new Path2D(`M0 0h${this.view.width - Number(index < this.offsets.length - 1) * 2}v${this.view.height}H0z`),
      );
      draw(index);
      context.restore();
    });
  }

  /** @param {number} day @param {boolean} moving */
  draw(day, moving) {
    const { view } = this;
    const hasty = moving && this.#drawn.milliseconds > SLOW;
    if (!hasty) {
      const start = performance.now();
      const still = blank(this.#still, this.width, view.height);
      this.inEachView(still, (index) => this.#drawLayers(still, index, day));
      blank(this.canvas, this.width, view.height).drawImage(this.#still, 0, 0, 1, 1); // which finishes the drawing
      this.#drawn = { lon: view.lon, y: view.y, scale: view.scale, milliseconds: performance.now() - start };
    }
    const context = blank(this.canvas, this.width, view.height);
    const [drawn, ratio] = [this.#drawn, this.#still.width / this.width];
    const [width, height] = [view.width, view.height].map((size) => (size * view.scale) / drawn.scale);
    const [left, top] = [
      (view.width - width) / 2 + wrap(drawn.lon - view.lon) * view.scale,
      view.down(drawn.y) - height / 2,
    ];
    this.inEachView(context, (index) => {
      Object.assign(context, { fillStyle: "#fff" }).fillRect(0, 0, view.width, view.height);
      const from = this.offsets[index] * ratio;
      context.drawImage(this.#still, from, 0, view.width * ratio, this.#still.height, left, top, width, height);
      this.#drawWords(context, index);
    });
  }

  /** @param {CanvasRenderingContext2D} context @param {number} index @param {number} day */
  #drawLayers(context, index, day) {
    const { model, view } = this;
    const [land] = model.get("_ground");
    if (land) drawLines(context, view, land);
    if (this.swiped) {
      const divide = this.swipe * view.width;
      [`M0 0H${divide}`, `M${view.width} 0H${divide}`].forEach((top, side) => {
        context.save();
        context.clip(new Path2D(`${top}v${view.height}H${side * view.width}z`));
        this.#drawValues(context, this.panels[side], day);
        context.restore();
      });
    } else this.#drawValues(context, this.panels[index], day);
    this.#updateMarks();
    context.drawImage(this.#marks, 0, 0, view.width, view.height);
  }

  /** The lines, arrows and stations are kept as a picture, since they outlast a change of colours or of day. */
  #updateMarks() {
    const { model, view } = this;
    const layers = ["_ground", "_patches", "_overlays", "_arrows", "_stations"].map((name) => model.get(name));
    const sources = [view.lon, view.y, view.scale, view.width, view.height, ...layers];
    if (sources.every((each, index) => each === this.#marked[index])) return;
    this.#marked = sources;
    const [context, lines] = [blank(this.#marks, view.width, view.height), model.get("_ground").slice(1)];
    for (const each of [...lines, ...(model.get("_patches")?.rim ?? []), ...model.get("_overlays")]) {
      drawLines(context, view, each);
    }
    for (const arrows of model.get("_arrows")) drawArrows(context, view, arrows);
    if (model.get("_stations")) drawStations(context, view, model.get("_stations"));
  }

  /** @param {CanvasRenderingContext2D} context @param {Panel} panel @param {number} day */
  #drawValues(context, { grids, days, scale }, day) {
    const patches = this.model.get("_patches");
    if (grids && scale) drawGrids(context, this.view, grids, scale);
    if (patches) drawPatches(context, this.view, patches, days, day, scale);
  }

  /** @param {CanvasRenderingContext2D} context @param {number} index */
  #drawWords(context, index) {
    const { model, view, panels } = this;
    drawGraticule(context, view);
    if (index) Object.assign(context, { fillStyle: "#444" }).fillRect(0, 0, 1, view.height);
    if (index === this.offsets.length - 1) drawKey(context, view, model.get("_arrows"), model.get("_overlays"));
    context.font = "bold 12px sans-serif";
    if (!this.swiped) return write(context, shortened(context, panels[index].title, view.width - 12), 6, 16);
    const divide = this.swipe * view.width;
    context.fillRect(divide - 1, 0, 2, view.height);
    write(context, panels[1].title, divide + 8, 16);
    write(Object.assign(context, { textAlign: "right" }), panels[0].title, divide - 8, 16);
  }
}
