// Which part of the map is in view, and the gestures that change it.

const LARGEST_CELL = 110;
const GLIDE_MS = 350;

class Camera {
  /** `x` and `y` are the middle of the view in cells; `scale` is pixels a cell. */
  constructor(onChange) {
    Object.assign(this, { x: 0, y: 0, scale: 20, width: 1, height: 1, onChange, glide: 0 });
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    this.onChange();
  }

  toPixels(x, y) {
    return [(x - this.x) * this.scale + this.width / 2, (y - this.y) * this.scale + this.height / 2];
  }

  toCells(x, y) {
    return [(x - this.width / 2) / this.scale + this.x, (y - this.height / 2) / this.scale + this.y];
  }

  bounds() {
    const [left, top] = this.toCells(0, 0), [right, bottom] = this.toCells(this.width, this.height);
    return { left, top, right, bottom };
  }

  shows(x, y) {
    return x > -this.scale && y > -this.scale && x < this.width + this.scale && y < this.height + this.scale;
  }

  clear(context) {
    const { canvas } = context;
    const [width, height] = [this.width, this.height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    context.resetTransform();
    context.clearRect(0, 0, width, height);
  }

  usePixels(context) {
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  }

  useCells(context) {
    this.usePixels(context);
    context.translate(...this.toPixels(0, 0));
    context.scale(this.scale, this.scale);
  }

  /** The view that holds these cells with a `margin`, at no more than `largest` pixels a cell. */
  framing(cells, margin, largest) {
    const span = (axis) => cells.reduce(
      ([low, high], cell) => [Math.min(low, cell[axis]), Math.max(high, cell[axis] + 1)],
      [Infinity, -Infinity],
    );
    const [top, bottom] = span(0), [left, right] = span(1);
    const fit = (pixels, extent) => Math.max(pixels - 40, 1) / (extent + 2 * margin);
    const scale = Math.min(fit(this.width, right - left), fit(this.height, bottom - top), largest);
    const reach = { x: (right - left) / 2 + margin, y: (bottom - top) / 2 + margin };
    return { x: (left + right) / 2 - 8 / scale, y: (top + bottom) / 2 - 8 / scale, scale, reach };
  }

  /** `view`, shifted so that it shows as little as possible beyond the view `whole`. */
  keptWithin(view, whole) {
    const shifted = (axis) => {
      const slack = Math.max(0, whole.reach[axis] - ({ x: this.width, y: this.height }[axis] / 2 - 30) / view.scale);
      return clamp(view[axis], whole[axis] - slack, whole[axis] + slack);
    };
    return { x: shifted("x"), y: shifted("y"), scale: view.scale };
  }

  jumpTo({ x, y, scale = this.scale }) {
    cancelAnimationFrame(this.glide);
    Object.assign(this, { x, y, scale });
    this.onChange();
  }

  glideTo(view) {
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) return this.jumpTo(view);
    const from = { x: this.x, y: this.y, scale: this.scale }, start = performance.now();
    const frame = () => {
      const share = Math.min((performance.now() - start) / GLIDE_MS, 1), eased = 1 - (1 - share) ** 3;
      const between = (key) => from[key] + (view[key] - from[key]) * eased;
      this.jumpTo({ x: between("x"), y: between("y"), scale: between("scale") });
      if (share < 1) this.glide = requestAnimationFrame(frame);
    };
    frame();
  }

  /** Zoom, keeping what is under the pixel `x`, `y` in place. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const scale = clamp(this.scale * factor, 0.3, LARGEST_CELL), change = 1 / this.scale - 1 / scale;
    this.jumpTo({ x: this.x + (x - this.width / 2) * change, y: this.y + (y - this.height / 2) * change, scale });
  }

  /** Drag, pinch and scroll on `element`. A press that does not travel is an `onTap`. */
  listenTo(element, onTap) {
    const pointers = new Map();
    let travelled = 0;
    element.onpointerdown = (event) => {
      element.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
      travelled = 0;
    };
    element.onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
      if (!pointers.has(pointerId)) return;
      const [oldX, oldY] = pointers.get(pointerId);
      const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
      pointers.set(pointerId, [x, y]);
      travelled += Math.hypot(x - oldX, y - oldY);
      if (!other) return this.jumpTo({ x: this.x - (x - oldX) / this.scale, y: this.y - (y - oldY) / this.scale });
      const reach = (fromX, fromY) => Math.hypot(fromX - other[0], fromY - other[1]) || 1;
      this.zoom(reach(x, y) / reach(oldX, oldY), ...other);
    };
    element.onpointerup = element.onpointercancel = (event) => {
      if (pointers.delete(event.pointerId) && travelled < 5) onTap(event.offsetX, event.offsetY);
    };
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -120, 120) / 400), event.offsetX, event.offsetY);
    }, { passive: false });
  }
}
