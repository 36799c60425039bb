/**
 * What Python sends. Arrays arrive as DataViews of 32-bit floats, unless their comment says otherwise.
 *
 * @typedef {[number, number]} Point Longitude and latitude, or pixels across and down.
 * @typedef {[number, number, number, number]} Bounds West, east, south and north.
 * @typedef {{points: DataView, colour: string, width?: number, label?: string, marker?: boolean}} Lines
 *     Pairs of longitude and latitude, with a pair of NaN after each line. Without a width they are filled.
 * @typedef {{bounds: Bounds, columns: number, rows: number, values: DataView, std?: DataView, shown: DataView}} Grid
 *     Rows run from the south. `shown` holds bytes, and the map is drawn where they are over a half.
 * @typedef {{title: string, scale?: Scale, grids?: Grid[], days?: DataView}} Panel
 *     Grids with the finest first, or the value of each patch on each day.
 * @typedef {{low: number, high: number, log: boolean, smooth: boolean, colours: DataView, label: string,
 *     unit: string, ticks: [number, string][]}} Scale `colours` holds the red, green and blue bytes of 256 colours.
 * @typedef {{names: string[], points: DataView, states: DataView, dots: boolean}} Stations
 *     A state is a byte: 0 used, 1 suspect, 2 left out.
 * @typedef {{rows: DataView, colour: string, size: number, label: string, bars?: boolean}} Arrows
 *     Rows of longitude, latitude, east and north. One of `size` is drawn as long as the key.
 * @typedef {{corners: DataView, sides: number, hidden: DataView, rim: Lines[]}} Patches `hidden` holds bytes.
 * @typedef {{name: string, colour: string, x?: DataView, y: DataView, std?: DataView, dots?: boolean,
 *     stray?: boolean, positive?: boolean}} Curve One that is `stray` does not set the scale. The band of one that
 *     is `positive` stops at zero.
 * @typedef {{title: string, curves: Curve[], xLabel?: string, range?: number[], ticks?: [number, string][]}} Graph
 *     With neither an `xLabel` nor a `range` and its `ticks`, it runs over the days.
 * @typedef {{section?: Point[], polygon?: Point[], barriers?: Point[][], point?: Point}} Shapes
 *
 * @typedef {object} Model
 * @property {(name: string) => any} get
 * @property {(name: string, value: any) => void} set
 * @property {() => void} save_changes
 * @property {(event: string, callback: (...values: any[]) => void) => void} on
 * @property {(event: string, callback: (...values: any[]) => void) => void} off
 * @property {(content: object, callbacks?: undefined, buffers?: ArrayBuffer[]) => void} send
 */
export {};
