// The widget of `LiveMap`: a toolbar, the map, what is under the pointer, a colour bar, and graphs.
import { blank, bytes, button, element, readable, root, watch } from "./basics.js";
import { colourBar, patchAt, patchValue, valueAt } from "./colours.js";
import { Gestures, TOOLS } from "./gestures.js";
import { Graphs } from "./graphs.js";
import { drawHandle } from "./layers.js";
import { Scene } from "./scene.js";
import { degrees } from "./view.js";

/** @typedef {import("./types.js").Point} Point */
/** @typedef {import("./types.js").Model} Model */

const REST = 150; // ms without movement, after which Python is asked for the new view or the exact value
const STATES = ["", " (suspect)", " (left out)"];
const KEYS = "Arrow keys pan, + and − zoom, 0 shows the whole map, and Enter clicks its middle.";

class LiveMap {
  #overlay = element("canvas");
  #readout = element("div", { class: "readout", role: "status" });
  #foot = element("div", { class: "foot" });
  #tools = element("span");
  #isHome = true;
  #waiting = { frame: 0, scene: false, rest: 0, probe: 0 };
  /** @type {{place: Point, values: (number | null)[][]} | null} */
  #exact = null;

  /** @param {Model} model @param {AbortSignal} signal */
  constructor(model, signal) {
    this.model = model;
    this.scene = new Scene(model);
    const about = { class: "surface", tabindex: "0", role: "application", "aria-label": `Map. ${KEYS}` };
    this.surface = element("div", about, this.scene.canvas, this.#overlay);
    this.gestures = new Gestures(this.surface, this);
    this.graphs = new Graphs(
      () => this.#redraw(),
      (day) => this.#tell("day", day),
    );
    const zoom = (/** @type {number} */ factor) => () => {
      this.scene.view.zoom(factor);
      this.moved();
    };
    const views = [button("+", "Zoom in", zoom(1.5)), button("−", "Zoom out", zoom(1 / 1.5))];
    views.push(button("Whole map", KEYS, () => this.goHome()));
    const toolbar = element("div", { class: "toolbar" }, this.#tools, element("span", {}, ...views));
    this.element = root("live-map", toolbar, this.surface, this.#readout, this.#foot, this.graphs.element);
    this.#connect(signal);
  }

  /** @param {AbortSignal} signal */
  #connect(signal) {
    const { model } = this;
    /** @type {[string, () => void][]} */
    const followers = [
      ["_tools", () => this.choose("move")],
      ["_panels _credit", () => this.#showFoot()],
      ["_graphs _days", () => this.#showGraphs()],
      ["day", () => this.graphs.goTo(model.get("day"))],
      ["_panels _swiped", () => this.#resize()],
      ["_home", () => this.goHome()],
      ["_ground _overlays _arrows _stations _patches", () => this.#redraw()],
      ["_shapes _selected", () => this.#redraw(false)],
    ];
    for (const [names, follow] of followers) {
      watch(model, names, follow, signal);
      follow();
    }
    const receive = (/** @type {any} */ message) => {
      if (message.type === "value") this.#exact = message;
      if (message.type === "look") this.#lookAt(message.name);
      this.#redraw(false);
    };
    model.on("msg:custom", receive);
    const observer = new ResizeObserver(() => {
      this.#resize();
      this.#showGraphs();
    });
    observer.observe(this.surface);
    signal.addEventListener("abort", () => {
      model.off("msg:custom", receive);
      observer.disconnect();
      this.graphs.pause();
    });
  }

  /** @param {string} tool */
  choose(tool) {
    const offered = this.model.get("_tools");
    Object.assign(this.gestures, { tool, draft: [] });
    if (this.#tools.dataset.offered !== String(offered)) {
      const buttons = offered.map((/** @type {string} */ name) => {
        const made = button(TOOLS[name].label, TOOLS[name].hint, () => this.choose(name));
        return Object.assign(made, { name });
      });
      const clear = button("Clear", "Remove all that was drawn", () => this.model.send({ type: "clear" }));
      this.#tools.replaceChildren(...(offered.length ? [...buttons, clear] : []));
      this.#tools.dataset.offered = String(offered);
    }
    for (const each of this.#tools.querySelectorAll("button"))
      if (each.name) each.ariaPressed = String(each.name === tool);
    this.#redraw(false);
  }

  goHome() {
    this.scene.view.fit(this.model.get("_home"));
    this.moved();
    this.#isHome = true;
  }

  moved() {
    this.#isHome = false;
    clearTimeout(this.#waiting.rest);
    this.#waiting.rest = setTimeout(() => {
      this.#waiting.rest = 0;
      this.#redraw();
      const { view } = this.scene;
      if (view.width > 1) this.#tell("_view", { bounds: view.bounds, width: view.width, home: this.#isHome });
    }, REST);
    this.#redraw();
  }

  pointed() {
    const { pointer } = this.gestures;
    clearTimeout(this.#waiting.probe);
    if (pointer && this.scene.panels[0].grids) {
      this.#waiting.probe = setTimeout(
        () => this.model.send({ type: "value", place: this.scene.view.place(pointer) }),
        REST,
      );
    }
    this.#redraw(false);
  }

  /** @param {Point} pixel */
  clicked(pixel) {
    const [station, place, patches] = [
      this.scene.stationAt(pixel),
      this.scene.view.place(pixel),
      this.model.get("_patches"),
    ];
    if (station >= 0) this.model.send({ type: "stations", names: [this.model.get("_stations").names[station]] });
    else this.model.send({ type: "point", place, patch: patches ? patchAt(patches, place) : -1 });
  }

  /** @param {string} name @param {unknown} value */
  #tell(name, value) {
    this.model.set(name, value);
    this.model.save_changes();
  }

  /** @param {string} name */
  #lookAt(name) {
    const { view } = this.scene;
    const [x, y] = view.pixel(this.scene.placeOf(this.model.get("_stations").names.indexOf(name)));
    if (Number.isNaN(x) || (x > 20 && x < view.width - 20 && y > 20 && y < view.height - 20)) return;
    view.pan(view.width / 2 - x, view.height / 2 - y);
    this.moved();
  }

  #resize() {
    const { view } = this.scene;
    const before = [view.width, view.height].join();
    this.#exact = null;
    if (this.surface.clientWidth) this.scene.resize(this.surface.clientWidth, this.surface.clientHeight);
    if (before === [view.width, view.height].join()) this.pointed();
    else if (this.#isHome) this.goHome();
    else this.moved();
    this.#redraw();
  }

  #showFoot() {
    const scales = new Map(this.scene.panels.flatMap(({ scale }) => (scale ? [[scale.label, scale]] : [])));
    this.#foot.replaceChildren(
      ...[...scales.values()].map(colourBar),
      element("div", { class: "credit" }, this.model.get("_credit")),
    );
  }

  released() {
    if (!this.element.classList.contains("with-graphs")) this.#showGraphs();
  }

  #showGraphs() {
    // Making room for the first graphs would move the map from under the pointer.
    if (this.gestures.dragging && !this.element.classList.contains("with-graphs")) return;
    this.element.classList.toggle("with-graphs", this.model.get("_graphs").length > 0);
    this.element.classList.toggle("with-days", this.model.get("_days").length > 0);
    this.graphs.show(this.model.get("_graphs"), this.model.get("_days"), this.model.get("day"));
  }

  /** On the next frame. @param {boolean} [scene] False if only what follows the pointer has changed. */
  #redraw(scene = true) {
    const waiting = this.#waiting;
    waiting.scene ||= scene;
    waiting.frame ||= requestAnimationFrame(() => {
      if (waiting.scene) this.scene.draw(this.graphs.day, waiting.rest !== 0);
      Object.assign(waiting, { frame: 0, scene: false });
      this.#drawOverlay();
    });
  }

  #drawOverlay() {
    const { scene, model } = this;
    const { pointer, tool } = this.gestures;
    const station = pointer ? scene.stationAt(pointer) : -1;
    const context = blank(this.#overlay, scene.width, scene.view.height);
    const names = model.get("_stations")?.names ?? [];
    scene.inEachView(context, () => {
      this.gestures.draw(context);
      for (const index of new Set([names.indexOf(model.get("_selected")), station])) {
        if (index in names) drawHandle(context, scene.view.pixel(scene.placeOf(index)), names[index]);
      }
      if (pointer) context.stroke(new Path2D(`M${pointer[0] - 5} ${pointer[1]}h10m-5 -5v10`));
    });
    this.surface.style.cursor = tool !== "move" ? "crosshair" : station >= 0 ? "pointer" : "grab";
    const hint = TOOLS[tool].hint + (tool === "move" ? ` ${model.get("_hint")}` : "");
    const text = pointer && tool === "move" ? this.#describe(pointer, station) : hint;
    if (this.#readout.textContent !== text) this.#readout.textContent = text;
  }

  /** @param {Point} pointer @param {number} station */
  #describe(pointer, station) {
    const { view, panels } = this.scene;
    const { scale } = panels[this.gestures.panel] ?? panels[0];
    const [stations, patches] = ["_stations", "_patches"].map((name) => this.model.get(name));
    const place = view.place(pointer);
    const isExact = scale?.label === panels[0].scale?.label;
    const exact = isExact && String(this.#exact?.place) === String(place) ? this.#exact?.values : null;
    const patch = patches ? patchAt(patches, place) : -1;
    const alike = panels.filter((each) => each.scale?.label === scale?.label);
    const values = alike.map(({ grids, days }, index) => {
      const near = grids && scale ? valueAt(grids, place, scale.smooth) : [NaN];
      const [value, std] = days && patch >= 0 ? [patchValue(patches, days, this.graphs.day, patch)] : near;
      if (Number.isNaN(value)) return "";
      if (exact?.[index]) return exact[index].map((each, k) => readable(each ?? NaN, [4, 2][k])).join(" ± ");
      return (grids ? "≈" : "") + readable(value, 3) + (Number.isFinite(std) ? ` ± ${readable(std, 2)}` : "");
    });
    return [
      `${degrees(place[0], "WE", view.decimals)}, ${degrees(place[1], "SN", view.decimals)}`,
      values.some(Boolean) ? `${values.map((each) => each || "–").join(" | ")} ${scale?.unit}`.trim() : "",
      station >= 0 ? stations.names[station] + STATES[bytes(stations.states)[station]] : "",
    ]
      .filter(Boolean)
      .join(" · ");
  }
}

export default {
  /** @param {{model: Model, el: HTMLElement}} widget */
  render({ model, el }) {
    const life = new AbortController();
    el.append(new LiveMap(model, life.signal).element);
    return () => life.abort();
  },
};
