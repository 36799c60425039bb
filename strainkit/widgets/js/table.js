// The widget of `StationTable`: stations that can be sorted, searched, shown on the map and left out.
import { button, bytes, element, floats, readable, root, watch } from "./basics.js";

const MOST_ROWS = 150;
const MARKS = ["", "suspect", "left-out"];

/** @param {{model: import("./types.js").Model, el: HTMLElement}} widget */
function render({ model, el }) {
  const life = new AbortController();
  const order = { by: "", rising: false };
  const search = element("input", { type: "search", placeholder: "Find a station", "aria-label": "Find a station" });
  const [table, count] = [element("table"), element("div", { class: "credit" })];

  /** @param {string} name */
  function heading(name) {
    const sorted = order.by === name;
    const sort = button(name + (sorted ? " ▼▲"[1 + Number(order.rising)] : ""), `Sort by ${name}`, () => {
      Object.assign(order, { by: name, rising: sorted ? !order.rising : name === "name" });
      show();
    });
    sort.dataset.key = name;
    return element("th", sorted ? { "aria-sort": order.rising ? "ascending" : "descending" } : {}, sort);
  }

  /** @param {number} index @param {string} name @param {number} state @param {number[]} numbers */
  function row(index, name, state, numbers) {
    const used = element("input", { type: "checkbox", "aria-label": `Use ${name}`, "data-key": `use ${index}` });
    used.checked = state !== 2;
    used.onchange = () => model.send({ type: "stations", names: [name] });
    const find = button(name, `Show ${name}`, () => model.send({ type: "select", name }));
    find.dataset.key = `find ${index}`;
    used.hidden = !model.get("_stations").ticks;
    const cells = [used, find, ...numbers.map((each) => readable(each, 3))].map((each) => element("td", {}, each));
    return element("tr", { class: MARKS[state] + (name === model.get("_selected") ? " selected" : "") }, ...cells);
  }

  function show() {
    if (!model.get("_stations")) return table.replaceChildren();
    /** @type {{names: string[], states: DataView, columns: Record<string, DataView>, about: string, ticks: boolean}} */
    const { names, states, columns, about, ticks } = model.get("_stations");
    order.by ||= Object.keys(columns)[0];
    const [state, numbers, sign] = [bytes(states), Object.values(columns).map(floats), order.rising ? 1 : -1];
    // Stations with no residual, which are those left out, come first so that they can be put back.
    const key =
      order.by in columns ? floats(columns[order.by]).map((each) => (Number.isNaN(each) ? 1e30 : each)) : null;
    const found = names.flatMap((name, index) =>
      name.toLowerCase().includes(search.value.trim().toLowerCase()) ? [index] : [],
    );
    found.sort((one, other) => sign * (key ? key[one] - key[other] : names[one].localeCompare(names[other])));
    const focused = table.contains(document.activeElement) && document.activeElement?.getAttribute("data-key");
    table.replaceChildren(
      element("tr", {}, element("th", {}, ticks ? "use" : ""), ...["name", ...Object.keys(columns)].map(heading)),
      ...found.slice(0, MOST_ROWS).map((index) =>
        row(
          index,
          names[index],
          state[index],
          numbers.map((each) => each[index]),
        ),
      ),
    );
    if (focused) /** @type {HTMLElement | null} */ (table.querySelector(`[data-key="${focused}"]`))?.focus();
    count.textContent = `${about} ${Math.min(found.length, MOST_ROWS)} of ${found.length.toLocaleString("en")} stations are listed.`;
  }

  search.oninput = show;
  watch(model, "_stations _selected", show, life.signal);
  el.append(root("station-table", search, count, table));
  show();
  return () => life.abort();
}

export default { render };
