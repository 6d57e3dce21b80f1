// Draws a scene. The live view and the report differ only in where the scene comes from.

/** A window this wide has room for the legend beside the map. */
const WIDE_PIXELS = 1000;

/** @typedef {{start: (kind: undefined) => void, draw: (pen: Pen) => void}} MapTool */

class Display {
  constructor() {
    this.scene = new Scene();
    /** @type {Scene|undefined} In a report, the final scene. It sets the map and chart extents. */
    this.whole = undefined;
    this.canvas = /** @type {HTMLCanvasElement} */ (byId('map'));
    this.camera = new Camera(this.canvas, () => this.redraw());
    this.chart = new Chart(/** @type {HTMLCanvasElement} */ (byId('chart')));
    this.fitChart = new Chart(/** @type {HTMLCanvasElement} */ (byId('fit-chart')));
    /** @type {MapTool|undefined} */
    this.tool = undefined;
    this.drawingDue = false;
    this.makeLegend();
    this.makeTools();
    new ResizeObserver(() => {
      this.draw();
      this.drawChart();
    }).observe(this.canvas);
  }

  makeLegend() {
    for (const layer of Object.values(LAYERS)) {
      const box = Object.assign(make('input', ''), {type: 'checkbox', checked: true});
      box.addEventListener('change', () => {
        layer.off = !box.checked;
        this.redraw();
      });
      byId('layers').append(make('label', '', legendSwatch(layer),
        layer.name, layer.fixed ? '' : box));
    }
    byId('legend').toggleAttribute('open', innerWidth > WIDE_PIXELS);
    byId('legend').addEventListener('toggle', () => this.redraw());
    byId('route-key').append(legendSwatch(LAYERS.route));
    byId('path-key').append(legendSwatch(LAYERS.path));
  }

  makeTools() {
    byId('zoom-in').onclick = () => this.camera.move(1.5);
    byId('zoom-out').onclick = () => this.camera.move(1 / 1.5);
    byId('fit').onclick = () => this.camera.setMode('fit');
    byId('follow').onclick = () => this.camera.setMode('follow');
    this.canvas.addEventListener('mousemove', ({offsetX, offsetY}) => {
      const [x, y] = this.camera.toMap([offsetX, offsetY]);
      setText('cursor', `x ${x.toFixed(2)}, y ${y.toFixed(2)}`);
    });
    this.canvas.addEventListener('mouseleave', () => setText('cursor', ''));
  }

  /**
   * Gives the pointer to a tool, and cancels the one that had it.
   * @param {MapTool} tool
   */
  useTool(tool) {
    if (this.tool !== tool) this.tool?.start(undefined);
    this.tool = tool;
    // Stop fitting the view, so that a growing map does not move under the pointer.
    this.camera.setMode('free');
  }

  /** Schedules a redraw. The map is drawn at most once per animation frame. */
  redraw() {
    if (!this.drawingDue) requestAnimationFrame(() => this.draw());
    this.drawingDue = true;
  }

  draw() {
    const {camera, scene} = this;
    this.drawingDue = false;
    const legend = byId('legend');
    const besideLegend = legend.hasAttribute('open') && innerWidth > WIDE_PIXELS;
    camera.updateView((this.whole ?? scene).bounds(), scene.robot(),
      besideLegend ? legend.offsetLeft + legend.offsetWidth : 0);
    const pen = freshPen(this.canvas);
    drawLayers(pen, camera, scene);
    this.tool?.draw(pen);
    const bar_m = roundBelow(Math.min(140, camera.width / 4 + 1) / camera.scale);
    setText('scale-bar', `${bar_m} m`);
    byId('scale-bar').style.width = `${bar_m * camera.scale}px`;
    for (const mode of ['fit', 'follow']) {
      byId(mode).setAttribute('aria-pressed', String(camera.mode === mode));
    }
  }

  drawChart() {
    const whole = this.whole ?? this.scene;
    this.chart.draw(whole.curve(), this.scene.has.status);
    byId('fit-box').hidden = !whole.has.fit?.length;
    if (whole.has.fit?.length) this.fitChart.drawFit(whole, this.scene.has.status);
  }

  /** Call it when the scene has changed. */
  show() {
    showStatus(this.scene.has);
    showPlan(this.scene.shows('own') ? this.scene.plan().path : undefined);
    showStages(this.scene.has.stages ?? []);
    this.drawChart();
    this.redraw();
  }
}

const display = new Display();
