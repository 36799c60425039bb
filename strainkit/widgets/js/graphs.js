// Small graphs under the map, and the player of days that runs a cursor over them.
import { blank, button, clamp, element, floats, multiples, readable, roundBelow } from "./basics.js";

/** @typedef {import("./types.js").Graph} Graph */

export const [LEFT, RIGHT, TOP, BOTTOM] = [44, 8, 4, 16]; // pixels around the axes
const SECONDS = { fewest: 6, most: 45 }; // that playing takes; between them, twelve days pass in a second

/** @param {Float32Array[]} arrays */
function extent(arrays) {
  let [low, high] = [Infinity, -Infinity];
  for (const values of arrays) {
    for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low < high ? [low, high] : low === high ? [low - 1, high + 1] : [0, 1];
}

/** The stretches of a curve that have values, as lists of indices. @param {Float32Array} values */
function stretches(values) {
  /** @type {number[][]} */
  const found = [[]];
  values.forEach((value, at) => (Number.isNaN(value) ? found.push([]) : found[found.length - 1].push(at)));
  return found.filter((each) => each.length);
}

/** @param {HTMLCanvasElement} canvas @param {Graph} graph @param {string[]} days */
export function drawGraph(canvas, graph, days) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const context = blank(canvas, width, height);
  context.save();
  const curves = graph.curves.map((curve) => {
    const y = floats(curve.y);
    const [std, least] = [curve.std && floats(curve.std), curve.positive ? 0 : -Infinity];
    const band = [-1, 1].map((side) => y.map((value, at) => Math.max(value + side * (std?.[at] ?? 0), least)));
    return { ...curve, x: curve.x ? floats(curve.x) : y.map((_, at) => at), y, band };
  });
  const [first, last] = graph.range ?? (graph.xLabel ? extent(curves.map(({ x }) => x)) : [0, days.length - 1]);
  const [low, high] = extent(
    curves.flatMap(({ x, band, stray }) =>
      stray ? [] : band.map((side) => side.filter((_, at) => x[at] >= first && x[at] <= last)),
    ),
  );
  const across = (/** @type {number} */ x) => LEFT + ((x - first) / (last - first)) * (width - LEFT - RIGHT);
  const down = (/** @type {number} */ y) => TOP + ((high - y) / (high - low)) * (height - TOP - BOTTOM);

  Object.assign(context, { textAlign: "right", fillStyle: "#444" });
  for (const y of multiples(low, high, roundBelow((high - low) / 2))) {
    context.fillText(readable(y), LEFT - 4, down(y) + 4);
    context.fillRect(LEFT, down(y), width - LEFT - RIGHT, y ? 0.2 : 0.6);
  }
  if (graph.ticks) {
    context.textAlign = "center";
    for (const [x, text] of graph.ticks) context.fillText(text, across(x), height - 3);
  } else if (graph.xLabel) {
    context.fillText(graph.xLabel, width - 2, height - 3);
    const room = width - context.measureText(graph.xLabel).width - 20;
    context.textAlign = "center";
    for (const x of multiples(first, last, roundBelow(((last - first) * 130) / width))) {
      if (across(x) < room) context.fillText(readable(x), across(x), height - 3);
    }
  } else {
    if (width > 190) context.fillText(days[last], width - RIGHT, height - 3);
    Object.assign(context, { textAlign: "left" }).fillText(days[0], LEFT, height - 3);
  }
  context.clip(new Path2D(`M${LEFT - 2} 0H${width}V${height - BOTTOM + 2}H${LEFT - 2}z`));
  for (const { x, y, band, colour, dots } of curves) {
    Object.assign(context, { fillStyle: colour, strokeStyle: colour, lineWidth: 1.4 });
    for (const some of stretches(y)) {
      if (dots) {
        for (const at of some) context.fillRect(across(x[at]) - 1, down(y[at]) - 1, 2.2, 2.2);
        continue;
      }
      const [line, area] = [new Path2D(), new Path2D()];
      for (const at of some) line.lineTo(across(x[at]), down(y[at]));
      for (const at of some) area.lineTo(across(x[at]), down(band[0][at]));
      for (const at of some.reverse()) area.lineTo(across(x[at]), down(band[1][at]));
      Object.assign(context, { globalAlpha: 0.2 }).fill(area);
      Object.assign(context, { globalAlpha: 1 }).stroke(line);
    }
  }
  context.restore();
}

export class Graphs {
  day = 0;
  #frame = 0;
  /** @type {string[]} */
  #days = [];
  #row = element("div", { class: "graphs" });
  #play = button("▶", "Play", () => (this.#frame ? this.pause() : this.#start()));
  #slider = element("input", { type: "range", min: "0", "aria-label": "Day" });
  #date = element("output", { class: "date" });
  #player = element("div", { class: "player" }, this.#play, this.#slider, this.#date);
  element = element("div", {}, this.#player, this.#row);

  /** @param {() => void} moved On every frame. @param {(day: number) => void} settled When the day comes to rest. */
  constructor(moved, settled) {
    this.moved = moved;
    this.settled = settled;
    this.#slider.oninput = () => this.#choose(this.#slider.valueAsNumber);
  }

  /** @param {Graph[]} graphs @param {string[]} days @param {number} day Where to stand, unless it is playing. */
  show(graphs, days, day) {
    this.#days = days;
    this.#player.hidden = !days.length;
    this.#slider.max = String(days.length - 1);
    const canvases = graphs.map(({ title }) => element("canvas", { role: "img", "aria-label": title }));
    this.#row.replaceChildren(...graphs.map((graph, index) => this.#framed(graph, canvases[index])));
    graphs.forEach((graph, index) => drawGraph(canvases[index], graph, days));
    this.goTo(this.#frame ? this.day : day);
  }

  /** @param {number} day It may be fractional. */
  goTo(day) {
    const last = Math.max(this.#days.length - 1, 0);
    this.day = clamp(day, 0, last);
    this.#slider.valueAsNumber = Math.round(this.day);
    this.#date.textContent = this.#days[Math.round(this.day)] ?? "";
    this.#row.style.setProperty("--cursor", `calc(${LEFT}px + ${this.day / (last || 1)} * (100% - ${LEFT + RIGHT}px))`);
    this.moved();
  }

  pause() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    this.#label("▶", "Play");
    this.goTo(Math.round(this.day));
    this.settled(this.day);
  }

  #start() {
    const last = this.#days.length - 1;
    const [from, start] = [this.day < last ? this.day : 0, performance.now()];
    const advance = () => {
      const day = from + ((performance.now() - start) / 1000) * (last / clamp(last / 12, SECONDS.fewest, SECONDS.most));
      this.goTo(day);
      if (day < this.#days.length - 1) this.#frame = requestAnimationFrame(advance);
      else this.pause();
    };
    this.#label("❚", "Pause");
    advance();
  }

  /** @param {string} sign @param {string} title */
  #label(sign, title) {
    Object.assign(this.#play, { textContent: sign === "▶" ? sign : sign + sign, title, ariaLabel: title });
  }

  /** @param {number} day */
  #choose(day) {
    this.day = day;
    this.pause();
  }

  /** @param {Graph} graph @param {HTMLCanvasElement} canvas */
  #framed(graph, canvas) {
    const names = graph.curves.filter(({ name }) => name);
    const keys = names.map(({ name, colour }) => element("span", { style: `color: ${colour}` }, ` ${name}`));
    const axes = element("div", { class: graph.xLabel ? "axes" : "axes timed" }, canvas);
    if (!graph.xLabel) {
      axes.onpointerdown = axes.onpointermove = ({ buttons, offsetX }) => {
        if (buttons) this.#choose(((offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT)) * (this.#days.length - 1));
      };
    }
    return element("div", { class: "graph" }, element("div", { class: "caption" }, graph.title, ...keys), axes);
  }
}
