// What the pointer and the keys do to a map, with each of its tools.
import { DRAWN, drawHandle, drawShapes, drawThrough } from "./layers.js";

/** @typedef {import("./types.js").Point} Point */

/** @type {Record<string, {label: string, hint: string}>} */
export const TOOLS = {
  move: { label: "Move", hint: "Drag to pan, and scroll to zoom." },
  lasso: { label: "Lasso", hint: "Draw around stations to leave them out, or to put them back." },
  section: { label: "Section", hint: "Drag from one end to the other. Then drag either end." },
  barrier: { label: "Barrier", hint: "Click along a creeping fault, and double-click to finish." },
  polygon: { label: "Moment rate", hint: "Click the corners of an area, and double-click to finish." },
};
const CLICK = 4; // pixels that the pointer may move in a click
const EVERY = 80; // ms between the messages of a section that is dragged
/** @type {Record<string, Point>} */
const STEPS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** @param {Point} one @param {Point} other */
const apart = (one, other) => Math.hypot(one[0] - other[0], one[1] - other[1]);

/** @param {Point[]} ring @param {number} x @param {number} y */
function encloses(ring, x, y) {
  let inside = false;
  ring.forEach(([x1, y1], index) => {
    const [x2, y2] = ring[(index + 1) % ring.length];
    if (y1 > y !== y2 > y && x < x1 + ((y - y1) / (y2 - y1)) * (x2 - x1)) inside = !inside;
  });
  return inside;
}

/**
 * @typedef {object} Owner
 * @property {import("./scene.js").Scene} scene
 * @property {import("./types.js").Model} model
 * @property {() => void} moved The view has changed.
 * @property {() => void} pointed The pointer, or what is being drawn, has changed.
 * @property {() => void} released A drag or a click has ended.
 * @property {() => void} goHome
 * @property {(tool: string) => void} choose
 * @property {(pixel: Point) => void} clicked
 */

export class Gestures {
  tool = "move";
  /** @type {Point | null} In pixels of the view. */
  pointer = null;
  panel = 0; // the one that the pointer is on
  /** @type {Point[]} The places of what is being drawn. */
  draft = [];
  /** @type {{start: Point, last: Point, offset: number, kind: string, travelled: boolean, sent: number, end: number} | null} */
  #drag = null;

  /** @param {HTMLElement} surface @param {Owner} owner */
  constructor(surface, owner) {
    this.owner = owner;
    surface.onpointerdown = (event) => {
      if (event.button) return;
      surface.setPointerCapture(event.pointerId);
      this.#press(event);
    };
    surface.onpointermove = (event) => this.#move(event);
    surface.onpointerup = () => {
      this.#release();
      owner.released();
    };
    surface.onpointerleave = surface.onblur = () => this.#point(null);
    surface.ondblclick = () => this.#finish();
    surface.onkeydown = (event) => {
      if (!this.#key(event)) return;
      event.preventDefault();
      event.stopPropagation();
    };
    surface.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
  }

  get dragging() {
    return this.#drag !== null;
  }

  get #view() {
    return this.owner.scene.view;
  }

  /** What has been drawn, and what is being drawn. @param {CanvasRenderingContext2D} context */
  draw(context) {
    const kind = this.#drag?.kind ?? this.tool;
    const shapes = this.owner.model.get("_shapes");
    const dragged = kind === "section" && this.draft.length === 2;
    drawShapes(context, this.#view, dragged ? { ...shapes, section: this.draft } : shapes);
    if (dragged || !this.draft.length) return;
    drawThrough(context, this.#view, [...this.draft, ...(this.pointer ? [this.#view.place(this.pointer)] : [])], DRAWN);
    drawHandle(context, this.#view.pixel(this.draft[0]), "");
  }

  /** @param {MouseEvent} event @param {number} [offset] @returns {Point} */
  #pixel({ offsetX, offsetY }, offset = this.#offset(offsetX)) {
    return [offsetX - offset, offsetY];
  }

  /** @param {number} x */
  #offset(x) {
    return Math.max(0, ...this.owner.scene.offsets.filter((each) => each <= x));
  }

  /** @param {Point | null} pixel */
  #point(pixel) {
    this.pointer = pixel;
    this.owner.pointed();
  }

  /** @param {PointerEvent} event */
  #press(event) {
    const { scene, model } = this.owner;
    const start = this.#pixel(event);
    /** @type {Point[]} */
    const section = model.get("_shapes").section ?? [];
    const end = section.findIndex((each) => apart(this.#view.pixel(each), start) < 9);
    let kind = ["lasso", "section"].includes(this.tool) ? this.tool : "move";
    if (scene.swiped && Math.abs(start[0] - scene.swipe * scene.width) < 6) kind = "swipe";
    if (end >= 0 && ["move", "section"].includes(this.tool)) [kind, this.draft] = ["section", [...section]];
    this.#drag = { start, last: start, offset: this.#offset(event.offsetX), kind, travelled: false, sent: 0, end };
  }

  /** @param {PointerEvent} event */
  #move(event) {
    const drag = this.#drag;
    const pixel = this.#pixel(event, drag?.offset);
    this.panel = this.owner.scene.offsets.indexOf(this.#offset(event.offsetX));
    if (drag && (drag.travelled || apart(pixel, drag.start) > CLICK)) {
      const place = this.#view.place(pixel);
      if (!drag.travelled && drag.kind !== "move" && drag.end < 0) this.draft = [this.#view.place(drag.start)];
      if (drag.kind === "lasso") this.draft.push(place);
      else if (drag.kind === "section") {
        this.draft[drag.end < 0 ? 1 : drag.end] = place;
        if (performance.now() > drag.sent + EVERY) {
          this.owner.model.send({ type: "section", points: this.draft, dragging: true });
          drag.sent = performance.now();
        }
      } else {
        if (drag.kind === "swipe") [this.owner.scene.swipe, this.draft] = [pixel[0] / this.#view.width, []];
        else this.#view.pan(pixel[0] - drag.last[0], pixel[1] - drag.last[1]);
        this.owner.moved();
      }
      Object.assign(drag, { last: pixel, travelled: true });
    }
    this.#point(pixel);
  }

  #release() {
    const drag = this.#drag;
    this.#drag = null;
    if (!drag) return;
    if (drag.kind === "section" && drag.end >= 0 && !drag.travelled) this.draft = [];
    else if (!drag.travelled) this.#click(drag.start);
    else if (drag.kind === "lasso" || drag.kind === "section") this.#finish(drag.kind);
  }

  /** Every shape can be made by clicks, and so from the keyboard. @param {Point} pixel */
  #click(pixel) {
    if (this.tool === "move") return this.owner.clicked(pixel);
    const last = this.draft.at(-1);
    if (last && apart(this.#view.pixel(last), pixel) <= CLICK) return this.#finish();
    this.draft.push(this.#view.place(pixel));
    if (this.tool === "section" && this.draft.length === 2) this.#finish();
    this.owner.pointed();
  }

  #finish(type = this.tool) {
    const { model, scene } = this.owner;
    if (this.draft.length < (type === "lasso" || type === "polygon" ? 3 : 2)) return;
    if (type === "lasso") {
      const ring = this.draft.map((place) => this.#view.pixel(place));
      /** @type {string[]} */
      const names = [];
      scene.eachStation((index, x, y) => encloses(ring, x, y) && names.push(model.get("_stations").names[index]));
      if (names.length) model.send({ type: "stations", names });
    } else model.send({ type, points: this.draft });
    this.owner.choose("move");
  }

  /** @param {WheelEvent} event */
  #wheel(event) {
    event.preventDefault();
    this.#view.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), this.#pixel(event));
    this.owner.moved();
  }

  /** The keys work on the middle of the map. @param {KeyboardEvent} event @returns {boolean} Whether it was ours. */
  #key({ key, ctrlKey, metaKey, shiftKey }) {
    /** @type {Point} */
    const middle = [this.#view.width / 2, this.#view.height / 2];
    if (ctrlKey || metaKey) {
      const type = { z: shiftKey ? "redo" : "undo", y: "redo" }[key.toLowerCase()];
      if (type) this.owner.model.send({ type });
      return Boolean(type);
    }
    const step = shiftKey ? 4 : 40;
    if (key in STEPS) this.#view.pan(step * STEPS[key][0], step * STEPS[key][1]);
    else if (["+", "=", "-"].includes(key)) this.#view.zoom(key === "-" ? 1 / 1.5 : 1.5);
    else if (key === "0") this.owner.goHome();
    else if (key === "Enter" && !shiftKey) this.#click(middle);
    else if (key === "Escape") this.owner.choose("move");
    else return false;
    if (key in STEPS || "+=-".includes(key)) this.owner.moved();
    this.#point(middle);
    return true;
  }
}
