// Fits a field to a canvas, at one scale for both axes. A tall field is turned on its side, and a
// long one is folded into rows, like a line of text. It is drawn on one long sheet, which `finish`
// cuts into the rows, so nothing that draws needs to know of them.

const MOST_ZOOM = 50;
const FEW = 30; // in a field this small, every node has its number
const TALL = 3; // times its width, from which a field is turned
const LEAST_GAIN = 1.8; // in scale, for which a field is folded
const LEAST_IN_A_ROW = 6; // nodes
const ROW_MARGIN_REM = 5;
const LONGEST_SHEET = 16000; // device pixels, which every browser allows

class Viewport {
  constructor(canvas, scene) {
    Object.assign(this, { canvas, scene, rows: 1, isDrawing: false, sheet: element("canvas") });
    const [west, south, east, north] = scene.bounds;
    this.isTurned = north - south > TALL * (east - west); // north is then to the right
    [this.along_m, this.across_m] = this.turned([east - west, north - south]).map(Math.abs);
    this.resetZoom();
  }

  /** From east and north to right and down. */
  turned([east, north]) {
    return this.isTurned ? [north, east] : [east, -north];
  }

  resetZoom() {
    const [west, south, east, north] = this.scene.bounds;
    this.centre = [(west + east) / 2, (south + north) / 2];
    this.zoom = 1;
  }

  /** Fills the canvas with these places. */
  zoomTo(places) {
    const spans = [0, 1].map((axis) => [Math.min, Math.max].map((end) => end(...places.map((at) => at[axis]))));
    const shares = spans.map(([low, high], axis) => (high - low) / (this.scene.bounds[axis + 2] - this.scene.bounds[axis] || 1));
    this.centre = spans.map(([low, high]) => (low + high) / 2);
    this.zoom = Math.min(MOST_ZOOM, 0.6 / Math.max(...shares));
    if (!(this.zoom > 1.2) || places.length < 2 || this.scene.nodes.length <= FEW) this.resetZoom();
  }

  /** Keeps the point under the pointer where it is. */
  zoomAt(x, y, factor) {
    const at = this.toWorld(x, y);
    this.zoom = Math.min(MOST_ZOOM, this.zoom * factor);
    if (this.zoom <= 1) return this.resetZoom();
    this.fit();
    const now = this.toWorld(x, y);
    this.centre = this.centre.map((middle, axis) => middle + at[axis] - now[axis]);
    this.fit();
  }

  /** Sets the scale, the number of rows, and the size of the sheet. */
  fit() {
    const { clientWidth: wide, clientHeight: high } = this.canvas, { nodes, bounds } = this.scene, size = rem();
    const margin = (nodes.length <= FEW ? 5 : 2) * size, rowMargin = ROW_MARGIN_REM * size;
    this.lap = 2 * size; // the end of a row is repeated in the next, so that no mark is only seen cut
    const lengthOf = (rows) => rows * (wide - this.lap) + this.lap;
    const scaleOf = (rows) => Math.min((lengthOf(rows) - margin) / this.along_m, (high / rows - (rows > 1 ? rowMargin : margin + size)) / this.across_m);
    const most = Math.min(high / (rowMargin + size), nodes.length / LEAST_IN_A_ROW, LONGEST_SHEET / (wide * window.devicePixelRatio));
    let rows = 1;
    for (let more = 2; more <= most; more++) if (scaleOf(more) > Math.max(scaleOf(rows), LEAST_GAIN * scaleOf(1))) rows = more;
    this.scale = Math.max(1e-12, scaleOf(rows)) * this.zoom;
    while (rows > 1 && high / rows < this.across_m * this.scale + rowMargin - 1) rows--; // as the viewer zooms in
    Object.assign(this, { rows, width: lengthOf(rows), height: high / rows, stride: wide - this.lap });
    const across = this.isTurned ? 0 : 1;
    if (rows > 1) this.centre[across] = (bounds[across] + bounds[across + 2]) / 2;
  }

  /** On the sheet while it is being drawn, and otherwise on the canvas. */
  toScreen([east, north]) {
    const [right, down] = this.turned([east - this.centre[0], north - this.centre[1]]);
    const x = this.width / 2 + right * this.scale, y = this.height / 2 + down * this.scale;
    const row = this.isDrawing ? 0 : clamp(Math.floor((x - this.lap / 2) / this.stride), 0, this.rows - 1);
    return [x - row * this.stride, y + row * this.height];
  }

  /** From a point on the canvas. */
  toWorld(x, y) {
    const row = clamp(Math.floor(y / this.height), 0, this.rows - 1);
    const onSheet = [x + row * this.stride - this.width / 2, y - row * this.height - this.height / 2];
    return this.turned(onSheet).map((pixels, axis) => this.centre[axis] + pixels / this.scale); // a turn undoes itself
  }

  isOnScreen([x, y]) {
    return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
  }

  /** Whether a box on the sheet is all in one row. */
  isWhole([left, top, right, bottom]) {
    const end = (Math.floor(left / this.stride) + 1) * this.stride + this.lap;
    return this.isOnScreen([left, top]) && this.isOnScreen([right, bottom]) && right <= end;
  }

  /** Makes the canvas no higher than the field needs. */
  trim() {
    this.canvas.style.height = "";
    this.fit();
    const needed = this.across_m * this.scale + (ROW_MARGIN_REM + 2) * rem();
    if (this.rows === 1 && needed < this.height) this.canvas.style.height = `${needed}px`;
  }

  /** Clears the sheet. With one row, that is the canvas itself. */
  begin() {
    this.fit();
    this.pen = surface(this.rows > 1 ? this.sheet : this.canvas, this.width, this.height).pen;
    this.isDrawing = true;
  }

  finish() {
    this.isDrawing = false;
    const { rows, sheet, height } = this, size = rem(), axis = this.isTurned ? 1 : 0;
    const { pen, width } = rows > 1 ? surface(this.canvas) : this, ratio = window.devicePixelRatio;
    const decimals = clamp(Math.ceil(Math.log10(this.scale / 10)), 0, 6);
    for (let row = 0; rows > 1 && row < rows; row++) {
      const top = Math.round(row * height), end_m = (x) => Number(this.toWorld(x, top + 1)[axis].toFixed(decimals));
      pen.drawImage(sheet, -Math.round(row * this.stride), top, sheet.width / ratio, sheet.height / ratio);
      if (!row) continue;
      paint(pen, { stroke: COLOUR.rule }, () => segment(pen, 0, top, width, top));
      label(pen, `↳ continued from ${"xy"[axis]} = ${end_m(this.lap / 2)} m`, 0.3 * size, top + 0.7 * size, { halo: true });
    }
    pen.font = `${0.875 * size}px system-ui, sans-serif`;
    if (this.isTurned) label(pen, "north (y) →", width - 0.3 * size, 0.7 * size, { align: "right", halo: true });
  }
}
