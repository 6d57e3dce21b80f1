// The editor for keep-out zones and the boundary. A zone is shown once the server confirms it.

/** @typedef {keyof Zones} ZoneKind */
const ZONE_KINDS = /** @type {ZoneKind[]} */ (['boundary', 'keep_out']);
/** A tap within this many pixels of the first corner closes the polygon. */
const CLOSING_PIXELS = 12;

class ZoneEditor {
  /** @param {(kind: ZoneKind, polygons: Polygon[]) => Promise<boolean>} send */
  constructor(send) {
    this.send = send;
    /** @type {ZoneKind|undefined} What is being drawn. */
    this.kind = undefined;
    /** @type {Polygon} */
    this.corners = [];
    for (const kind of ZONE_KINDS) {
      byId(`draw-${kind}`).onclick = () => this.start(kind === this.kind ? undefined : kind);
    }
    byId('cancel').onclick = () => this.start(undefined);
    byId('finish').onclick = () => this.finish();
    byId('undo').onclick = () => this.setCorners(this.corners.slice(0, -1));
    addEventListener('keydown', ({key}) => key === 'Escape' && this.start(undefined));
    display.camera.tapped = (position) => this.addCorner(position);
  }

  /** @param {ZoneKind|undefined} kind */
  start(kind) {
    if (kind) display.useTool(this);
    this.kind = kind;
    document.body.classList.toggle('drawing', Boolean(kind));
    byId('drawing').hidden = !kind;
    setText('drawing-hint', kind === 'boundary' ? 'Mark the corners of the area to stay within' :
      'Mark the corners of the area to keep out of');
    for (const other of ZONE_KINDS) {
      byId(`draw-${other}`).setAttribute('aria-pressed', String(other === kind));
    }
    this.setCorners([]);
  }

  /** @param {Polygon} corners */
  setCorners(corners) {
    this.corners = corners;
    buttonById('undo').disabled = !corners.length;
    buttonById('finish').disabled = corners.length < 3;
    display.redraw();
  }

  /** @param {Point} position in the map frame, in metres */
  addCorner([x, y]) {
    if (!this.kind) return;
    const [firstX, firstY] = this.corners[0] ?? [x, y];
    const onFirst = Math.hypot(x - firstX, y - firstY) * display.camera.scale < CLOSING_PIXELS;
    if (onFirst && this.corners.length >= 3) this.finish();
    else this.setCorners([...this.corners, [Number(x.toFixed(2)), Number(y.toFixed(2))]]);
  }

  /** A new boundary replaces the old. If sending fails, the drawing stays for another try. */
  async finish() {
    if (!this.kind) return;
    const kept = this.kind === 'keep_out' ? display.scene.has.zones?.keep_out ?? [] : [];
    if (await this.send(this.kind, [...kept, this.corners])) this.start(undefined);
  }

  /** @param {Pen} pen */
  draw(pen) {
    if (!this.kind) return;
    const pixels = this.corners.map((position) => display.camera.toScreen(position));
    const {style} = LAYERS[this.kind];
    drawPolygon(pen, pixels, {...style, dash: [2, 5]});
    dots(5)(pen, pixels, {fill: '#fff', stroke: style.stroke});
  }

  /**
   * @param {ZoneKind} kind
   * @param {Polygon[]} all
   * @param {Polygon} polygon
   */
  row(kind, all, polygon) {
    const centre = [0, 1].map((axis) =>
      (polygon.reduce((sum, corner) => sum + corner[axis], 0) / polygon.length).toFixed(1));
    const remove = make('button', '', 'Remove');
    remove.onclick = () => this.send(kind, all.filter((other) => other !== polygon));
    return make('li', '', `${LAYERS[kind].name} at ${centre.join(', ')}`, remove);
  }

  /** @param {Zones} zones */
  list(zones) {
    const used = ZONE_KINDS.filter((kind) => zones[kind].length);
    byId('zones').replaceChildren(...used.flatMap((kind) =>
      zones[kind].map((polygon) => this.row(kind, zones[kind], polygon))));
    byId('zone-settings').hidden = !used.length;
    setText('zone-text',
      used.map((kind) => `mission.${kind}: ${JSON.stringify(zones[kind])}`).join('\n'));
  }
}
