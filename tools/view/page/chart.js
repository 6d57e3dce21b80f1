// Draws the charts over time: the explored area, and the fit of the scans.

const CHART_MARGIN = {left: 50, right: 8, top: 8, bottom: 18};
const TIME_STEPS_S = [5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600];

class Chart {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.span_s = this.top = 1;
  }

  /**
   * @param {number} time_s
   * @param {number} value
   * @returns {Point}
   */
  pixel(time_s, value) {
    const {left, right, top, bottom} = CHART_MARGIN;
    return [left + (this.canvas.clientWidth - left - right) * time_s / this.span_s,
      top + (this.canvas.clientHeight - top - bottom) * (1 - value / this.top)];
  }

  /** @param {number} x in pixels */
  timeAt(x) {
    const [[first], [last]] = [this.pixel(0, 0), this.pixel(this.span_s, 0)];
    return this.span_s * (x - first) / (last - first);
  }

  /**
   * @param {Pen} pen
   * @param {number} spacing of the horizontal lines
   * @param {string} unit
   */
  drawAxes(pen, spacing, unit) {
    pen.font = `11px ${getComputedStyle(this.canvas).fontFamily}`;
    pen.fillStyle = '#5d6878';
    pen.textAlign = 'right';
    for (let value = 0; value <= this.top; value += spacing) {
      const [x, y] = this.pixel(0, value);
      drawLine(pen, [[x, y], this.pixel(this.span_s, value)], {stroke: '#e6e9ee', width: 1});
      pen.fillText(value ? `${value} ${unit}` : '0', x - 6, y + 4);
    }
    const step_s = TIME_STEPS_S.find((step) => this.span_s / step < 5) ??
      3600 * Math.ceil(this.span_s / 4 / 3600);
    pen.textAlign = 'center';
    for (let time_s = 0; time_s < 0.97 * this.span_s; time_s += step_s) {
      const [x, y] = this.pixel(time_s, 0);
      pen.fillText(clockText(time_s), x, y + 14);
    }
  }

  /**
   * @param {CurvePoint[]} curve
   * @param {Singles['status']} now
   */
  draw(curve, now) {
    const pen = freshPen(this.canvas);
    const points = curve.map(([time_s, area_m2]) => [time_s, area_m2]);
    if (now && now.time_s > (curve[curve.length - 1]?.[0] ?? -1)) {
      points.push([now.time_s, now.explored_m2]);
    }
    const max_m2 = Math.max(4, ...points.map(([, area_m2]) => area_m2));
    const step_m2 = roundBelow(max_m2 / 1.5);
    const end_s = points[points.length - 1]?.[0] ?? 0;
    this.top = step_m2 * Math.ceil(max_m2 / step_m2);
    this.span_s = Math.max(10, end_s);
    this.drawAxes(pen, step_m2, 'm²');
    const pixels = points.map(([time_s, area_m2]) => this.pixel(time_s, area_m2));
    drawPolygon(pen, [this.pixel(0, 0), ...pixels, this.pixel(end_s, 0)], {fill: '#1664d91a'});
    drawLine(pen, pixels, {stroke: '#1664d9'});
    if (!now) return;
    const mark = this.pixel(now.time_s, now.explored_m2);
    drawLine(pen, [this.pixel(now.time_s, 0), mark], {stroke: '#1664d9', width: 1});
    dots(3.5)(pen, [mark], {fill: '#1664d9', stroke: '#fff', width: 1.5});
  }

  /**
   * @param {Scene} whole the final scene
   * @param {Singles['status']} now
   */
  drawFit(whole, now) {
    const pen = freshPen(this.canvas);
    this.top = 100;
    this.span_s = Math.max(10, whole.has.status?.time_s ?? 0);
    this.drawAxes(pen, 50, '%');
    /** @type {(fit: ScanFit) => Point} */
    const pixelOf = ([time_s, fraction]) => this.pixel(time_s, 100 * fraction);
    drawLine(pen, (whole.has.fit ?? []).map(pixelOf), {stroke: '#1664d9', width: 1.5});
    dots(2)(pen, whole.misfits().map(pixelOf), {fill: LAYERS.misfit.style.stroke});
    if (!now) return;
    drawLine(pen, [this.pixel(now.time_s, 0), this.pixel(now.time_s, this.top)],
      {stroke: '#1664d9', width: 1});
  }
}
