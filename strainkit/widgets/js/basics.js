// Small pieces that every module uses.

/**
 * An element with text or other elements in it. Text is never read as HTML.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} [attributes]
 * @param {(Node | string)[]} children
 */
export function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** @param {string} text @param {string} title @param {() => void} pressed */
export function button(text, title, pressed) {
  const made = element("button", { type: "button", title }, text);
  if (text.length === 1) made.setAttribute("aria-label", title);
  made.onclick = pressed;
  return made;
}

/** The root of a widget, whose keys JupyterLab leaves alone. @param {string} name @param {Node[]} children */
export function root(name, ...children) {
  return element("div", { class: `strainkit ${name}`, "data-lm-suppress-shortcuts": "true" }, ...children);
}

/**
 * A function of one object that is computed once for each.
 * @template {object} Key @template Value
 * @param {(key: Key) => Value} compute
 * @returns {(key: Key) => Value}
 */
export function remembered(compute) {
  const known = new WeakMap();
  return (key) => known.get(key) ?? known.set(key, compute(key)).get(key);
}

/** @param {DataView} view */
export const bytes = (view) => new Uint8Array(view.buffer, view.byteOffset, view.byteLength);

// Copied, since a message's buffer need not start on a multiple of four bytes.
export const floats = remembered((/** @type {DataView} */ view) => new Float32Array(bytes(view).slice().buffer));

/** @param {number} value @param {number} low @param {number} high */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The largest of 1, 2 or 5 times a power of ten that is no more than a value. @param {number} value */
export function roundBelow(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return Number((power * ([5, 2].find((digit) => digit * power <= value) ?? 1)).toPrecision(1));
}

/** Multiples of a step between two ends. @param {number} low @param {number} high @param {number} step */
export function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  const count = clamp(Math.floor(high / step) - first + 1, 0, 100);
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

/** @param {number} value @param {number} [digits] */
export function readable(value, digits = 4) {
  return Number.isFinite(value) ? String(Number(value.toPrecision(digits))).replace("-", "−") : "–";
}

/** Give a canvas a size in CSS pixels, and clear it. @param {HTMLCanvasElement} canvas @param {number} width @param {number} height */
export function blank(canvas, width, height) {
  const [across, down] = [width, height].map((size) => Math.max(Math.round(size * devicePixelRatio), 1));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  context.font = "11px sans-serif";
  context.lineJoin = "round";
  return context;
}

/**
 * Call back when any of some traits changes, until the signal is aborted.
 * @param {import("./types.js").Model} model @param {string} names @param {() => void} changed @param {AbortSignal} signal
 */
export function watch(model, names, changed, signal) {
  for (const name of names.split(" ")) {
    model.on(`change:${name}`, changed);
    signal.addEventListener("abort", () => model.off(`change:${name}`, changed));
  }
}
