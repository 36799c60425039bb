// The widget of `SeriesGraphs`: a station's series and residuals, with its offsets, to zoom and to edit.
import { button, clamp, element, multiples, root, watch } from "./basics.js";
import { BOTTOM, LEFT, RIGHT, drawGraph } from "./graphs.js";

/**
 * @typedef {{day: number, label: string, colour: string}} Offset
 * @typedef {{station: string, days: number[], graphs: import("./types.js").Graph[], offsets: Offset[],
 *     spans: number[][]}} Series Days count from 1970.
 */

/** @type {Record<string, string>} */
const EDITS = {
  Move: "Scroll to zoom, and drag to pan. Drag an offset's line to move it.",
  "Add an offset": "Click the first day after the step.",
  Remove: "Click an offset to remove it, or a grey span to put it back.",
  "Leave out": "Drag across the dates to leave out.",
};
const [MILLISECONDS, NEAR, FEWEST_DAYS] = [864e5, 6, 14]; // in a day; pixels; in the view
const MONTHS = [1, 2, 3, 6, 12, 24, 60, 120];

/** @param {number} day */
const dateOf = (day) => new Date(Math.round(day) * MILLISECONDS).toISOString().slice(0, 10);

/** Round dates, at least some days apart. @param {number[]} range @param {number} apart @returns {[number, string][]} */
function ticksOf([first, last], apart) {
  if (apart < 20) return multiples(first, last, Math.ceil(apart)).map((day) => [day, dateOf(day)]);
  const step = MONTHS.find((months) => months * 30.4 >= apart) ?? 240;
  return multiples(first / 30.44 - 1, last / 30.44 + 1, step).flatMap((month) => {
    const day = Date.UTC(1970, month) / MILLISECONDS;
    return day >= first && day <= last ? [[day, dateOf(day).slice(0, step < 12 ? 7 : 4)]] : [];
  });
}

class SeriesGraphs {
  #tool = "Move";
  #range = [0, 1];
  #station = "";
  #frame = 0;
  /** @type {{from: number, to: number, offset?: Offset, travelled: boolean} | null} In days. */
  #drag = null;
  #grid = element("div", { class: "pairs" });
  #readout = element("div", { class: "readout", role: "status" });
  #key = element("div");
  #tools = Object.keys(EDITS).map((name) => button(name, EDITS[name], () => this.#choose(name)));

  /** @param {import("./types.js").Model} model @param {AbortSignal} signal */
  constructor(model, signal) {
    this.model = model;
    const whole = button("All dates", "Show the whole record", () => this.#look(this.#series?.days ?? [0, 1]));
    const toolbar = element("div", { class: "toolbar" }, element("span", {}, ...this.#tools), whole);
    this.element = root("series-graphs", toolbar, this.#grid, this.#key, this.#readout);
    const observer = new ResizeObserver(() => this.#redraw());
    observer.observe(this.#grid);
    signal.addEventListener("abort", () => observer.disconnect());
    watch(model, "_series", () => this.#show(), signal);
    this.#choose("Move");
    this.#show();
  }

  /** @returns {Series | null} */
  get #series() {
    return this.model.get("_series");
  }

  /** @param {string} tool */
  #choose(tool) {
    [this.#tool, this.#readout.textContent] = [tool, EDITS[tool]];
    for (const each of this.#tools) each.ariaPressed = String(each.textContent === tool);
  }

  #show() {
    const series = this.#series;
    this.element.hidden = !series;
    if (!series) return;
    while (this.#grid.children.length < series.graphs.length) this.#grid.append(this.#framed());
    while (this.#grid.children.length > series.graphs.length) this.#grid.lastChild?.remove();
    this.#grid.querySelectorAll(".caption").forEach((caption, index) => {
      caption.textContent = (index ? "" : `${series.station}. `) + series.graphs[index].title;
    });
    const kinds = [...new Map(series.offsets.map(({ label, colour }) => [label, colour]))];
    this.#key.replaceChildren(
      ...kinds.flatMap(([label, colour]) => [element("b", { style: `color: ${colour}` }, " ┃"), label]),
    );
    this.#look(series.station === this.#station ? this.#range : series.days);
    this.#station = series.station;
  }

  #framed() {
    const canvas = element("canvas");
    const perPixel = () => (this.#range[1] - this.#range[0]) / (canvas.clientWidth - LEFT - RIGHT);
    const dayAt = (/** @type {MouseEvent} */ { offsetX }) => this.#range[0] + (offsetX - LEFT) * perPixel();
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      const day = dayAt(event);
      this.#drag = { from: day, to: day, offset: this.#offsetNear(day, NEAR * perPixel()), travelled: false };
    };
    canvas.onpointermove = (event) => {
      const offset = this.#offsetNear(dayAt(event), NEAR * perPixel());
      canvas.style.cursor = this.#tool !== "Move" ? "crosshair" : offset ? "col-resize" : "grab";
      this.#readout.textContent = dateOf(dayAt(event)) + (offset ? ` · ${offset.label} of ${dateOf(offset.day)}` : "");
      this.#move(dayAt(event), perPixel());
    };
    canvas.onpointerup = () => this.#release();
    canvas.onpointerleave = () => this.#choose(this.#tool);
    const zoom = (/** @type {WheelEvent} */ event) => {
      event.preventDefault();
      const least = FEWEST_DAYS / (this.#range[1] - this.#range[0]);
      const [day, factor] = [dayAt(event), Math.max(Math.exp(event.deltaY * (event.deltaMode ? 0.05 : 0.002)), least)];
      this.#look(this.#range.map((end) => day + (end - day) * factor));
    };
    canvas.addEventListener("wheel", zoom, { passive: false });
    return element("div", {}, element("div", { class: "caption" }), canvas);
  }

  /** @param {number} day @param {number} reach */
  #offsetNear(day, reach) {
    const near = this.#series?.offsets.filter((each) => Math.abs(each.day - day) <= reach) ?? [];
    return near.sort((one, other) => Math.abs(one.day - day) - Math.abs(other.day - day))[0];
  }

  /** @param {number} day @param {number} perPixel */
  #move(day, perPixel) {
    const drag = this.#drag;
    if (!drag) return;
    Object.assign(drag, { to: day, travelled: drag.travelled || Math.abs(day - drag.from) > 3 * perPixel });
    if (this.#tool === "Move" && !drag.offset) this.#look(this.#range.map((end) => end + drag.from - day));
    else this.#redraw();
  }

  #release() {
    const [drag, series] = [this.#drag, this.#series];
    this.#drag = null;
    if (!drag || !series) return;
    const [from, to] = [drag.from, drag.to].map((day) => dateOf(clamp(day, series.days[0], series.days[1])));
    const remove = drag.offset && dateOf(drag.offset.day);
    const edit = {
      Move: remove && drag.travelled && { remove, add: to },
      "Add an offset": { add: to },
      Remove: remove ? { remove } : { restore: to },
      "Leave out": { drop: [from, to] },
    }[this.#tool];
    if (edit) this.model.send({ type: "edit", station: series.station, ...edit });
    this.#choose("Move");
    this.#redraw();
  }

  /** Show some days, moved or cut to lie in the record. @param {number[]} range */
  #look([first, last]) {
    const [start, end] = this.#series?.days ?? [0, 1];
    const span = Math.min(last - first, end - start);
    this.#range = [0, span].map((each) => clamp(first, start, end - span) + each);
    this.#redraw();
  }

  #redraw() {
    cancelAnimationFrame(this.#frame);
    this.#frame = requestAnimationFrame(() => {
      this.#grid.querySelectorAll("canvas").forEach((canvas, index) => this.#draw(canvas, index));
    });
  }

  /** @param {HTMLCanvasElement} canvas @param {number} index */
  #draw(canvas, index) {
    const [series, drag, range, context] = [this.#series, this.#drag, this.#range, canvas.getContext("2d")];
    if (!series || !context || !canvas.clientWidth) return;
    const [scale, height] = [(canvas.clientWidth - LEFT - RIGHT) / (range[1] - range[0]), canvas.clientHeight - BOTTOM];
    const across = (/** @type {number} */ day) => LEFT + (clamp(day, range[0], range[1]) - range[0]) * scale;
    drawGraph(
      canvas,
      { ...series.graphs[index], range, ticks: ticksOf([range[0], range[1] - 20 / scale], 70 / scale) },
      [],
    );
    context.fillStyle = "#0002";
    for (const [first, last] of [
      ...series.spans,
      ...(drag && this.#tool === "Leave out" ? [[drag.from, drag.to]] : []),
    ]) {
      context.fillRect(across(first), 0, across(last) - across(first), height);
    }
    for (const offset of series.offsets) {
      const day = offset === drag?.offset && this.#tool === "Move" ? drag.to : offset.day;
      context.fillStyle = offset.colour;
      if (day >= range[0] && day <= range[1]) context.fillRect(across(day - 0.5) - 0.75, 0, 1.5, height);
    }
  }
}

export default {
  /** @param {{model: import("./types.js").Model, el: HTMLElement}} widget */
  render({ model, el }) {
    const life = new AbortController();
    el.append(new SeriesGraphs(model, life.signal).element);
    return () => life.abort();
  },
};
