// The viewport: converts between map and screen coordinates, and handles pan and zoom input.

const PIXELS_PER_M = {min: 0.5, fitted: 130, following: 60, max: 1200};
/** A press that moves less than this many pixels is a tap. */
const TAP_TOLERANCE_PIXELS = 8;

class Camera {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {() => void} changed
   */
  constructor(canvas, changed) {
    this.canvas = canvas;
    this.changed = changed;
    /** @type {Point} */
    this.centre = [0, 0];
    this.scale = PIXELS_PER_M.following;
    this.width = this.height = 0;
    /** @type {'fit'|'follow'|'free'} */
    this.mode = 'fit';
    /** @type {(position: Point) => void} */
    this.tapped = () => {};
    /**
     * While this is set, a drag with one pointer draws an arrow and does not pan. The ends are in
     * the map frame. `to` is undefined for a tap, and `from` too if the gesture was cancelled.
     * @type {((from: Point|undefined, to: Point|undefined, done: boolean) => void)|undefined}
     */
    this.aimed = undefined;
    /** @type {Map<number, Point>} The position of each pressed pointer, in pixels. */
    this.pointers = new Map();
    this.travel = 0;
    this.listen();
  }

  /**
   * @param {Point} position in the map frame, in metres
   * @returns {Point}
   */
  toScreen([x, y]) {
    return [this.width / 2 + (x - this.centre[0]) * this.scale,
      this.height / 2 - (y - this.centre[1]) * this.scale];
  }

  /**
   * @param {Point} pixel
   * @returns {Point}
   */
  toMap([x, y]) {
    return [this.centre[0] + (x - this.width / 2) / this.scale,
      this.centre[1] - (y - this.height / 2) / this.scale];
  }

  /** @param {Camera['mode']} mode */
  setMode(mode) {
    this.mode = mode;
    if (mode === 'follow') this.scale = Math.max(this.scale, PIXELS_PER_M.following);
    this.changed();
  }

  /**
   * Fits the map or follows the robot, depending on the mode. Call it before each redraw.
   * @param {Bounds|undefined} bounds
   * @param {Point|undefined} robot
   * @param {number} covered the width in pixels that the legend covers on the left
   */
  updateView(bounds, robot, covered) {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (this.mode === 'follow' && robot) this.centre = robot;
    if (this.mode !== 'fit' || !bounds) return;
    const {x0, y0, x1, y1} = bounds;
    const filling = Math.min((this.width - covered) / (x1 - x0), this.height / (y1 - y0));
    this.scale = Math.max(PIXELS_PER_M.min, Math.min(PIXELS_PER_M.fitted, 0.96 * filling));
    this.centre = [(x0 + x1 - covered / this.scale) / 2, (y0 + y1) / 2];
  }

  /**
   * Zooms by `factor`, and pans so that the map point under `from` moves to `to`.
   * @param {number} factor
   * @param {Point} from
   * @param {Point} to
   */
  move(factor, from = [this.width / 2, this.height / 2], to = from) {
    const before = this.toMap(from);
    this.scale = Math.min(Math.max(this.scale * factor, PIXELS_PER_M.min), PIXELS_PER_M.max);
    const after = this.toMap(to);
    this.centre = [this.centre[0] + before[0] - after[0], this.centre[1] + before[1] - after[1]];
    if (this.mode === 'fit' || from !== to) this.mode = 'free';
    this.changed();
  }

  /** @returns {{middle: Point, spread: number}} */
  pinch() {
    const [a, b = a] = this.pointers.values();
    return {
      middle: [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2],
      spread: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1,
    };
  }

  /**
   * Returns true if the event belongs to an arrow. A second finger cancels the arrow.
   * @param {PointerEvent} event
   * @param {boolean} done
   */
  aim({pointerId, offsetX, offsetY}, done) {
    const start = this.pointers.get(pointerId);
    if (!this.aimed || !start) return false;
    const isPinch = this.travel === Infinity;
    const isLong = Math.hypot(offsetX - start[0], offsetY - start[1]) >= 2 * TAP_TOLERANCE_PIXELS;
    if (isPinch) this.aimed(undefined, undefined, false);
    else this.aimed(this.toMap(start), isLong ? this.toMap([offsetX, offsetY]) : undefined, done);
    return !isPinch;
  }

  /** @param {PointerEvent} event */
  drag(event) {
    const last = this.pointers.get(event.pointerId);
    if (!last) return;
    const moved = Math.hypot(event.offsetX - last[0], event.offsetY - last[1]);
    this.travel = Math.max(this.travel, moved);
    if (this.aim(event, false) || this.travel < TAP_TOLERANCE_PIXELS) return;
    const before = this.pinch();
    this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    const after = this.pinch();
    this.move(after.spread / before.spread, before.middle, after.middle);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    /** @type {Record<string, Point>} */
    const steps = {ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60]};
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in steps) this.move(1, [0, 0], steps[event.key]);
    if (['+', '=', '-'].includes(event.key)) this.move(event.key === '-' ? 1 / 1.5 : 1.5);
  }

  listen() {
    const canvas = this.canvas;
    canvas.addEventListener('pointerdown', (event) => {
      if (event.button) return;
      canvas.setPointerCapture(event.pointerId);
      this.travel = this.pointers.size ? Infinity : 0;
      this.pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener('pointermove', (event) => this.drag(event));
    canvas.addEventListener('pointerup', (event) => {
      const aimed = this.aim(event, true);
      if (this.pointers.delete(event.pointerId) && !aimed && this.travel < TAP_TOLERANCE_PIXELS) {
        this.tapped(this.toMap([event.offsetX, event.offsetY]));
      }
    });
    canvas.addEventListener('pointercancel', (event) => this.pointers.delete(event.pointerId));
    canvas.addEventListener('wheel', (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === event.DOM_DELTA_PIXEL ? 1 : 30);
      // A touchpad's pinch comes as a wheel with Ctrl, in much smaller steps.
      this.move(Math.exp(-pixels / (event.ctrlKey ? 100 : 500)), [event.offsetX, event.offsetY]);
    }, {passive: false});
    canvas.addEventListener('keydown', (event) => this.press(event));
  }
}
