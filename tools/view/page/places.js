// Picks a pose on the map, with a click and a drag: a goal, or a hint of where the robot is.

/** @typedef {'goto'|'hint'} PlaceKind */
const PLACE_PROMPTS = {
  goto: 'Click where the robot should go, or drag to give a heading too',
  hint: 'Press where the robot is, and drag in the direction that it faces',
};
const PLACE_KINDS = /** @type {PlaceKind[]} */ (Object.keys(PLACE_PROMPTS));

class PlacePicker {
  /** @param {(kind: PlaceKind, place: string) => Promise<boolean>} send */
  constructor(send) {
    this.send = send;
    /** @type {PlaceKind|undefined} What is being picked. */
    this.kind = undefined;
    /** @type {Point[]} The ends of the arrow that is being dragged. */
    this.arrow = [];
    for (const kind of PLACE_KINDS) {
      byId(kind).onclick = () => this.start(kind === this.kind ? undefined : kind);
    }
    byId('picking-cancel').onclick = () => this.start(undefined);
    addEventListener('keydown', ({key}) => key === 'Escape' && this.start(undefined));
  }

  /** @param {PlaceKind|undefined} kind */
  start(kind) {
    if (kind && display.scene.prefersOwn) showOwnMap(false);
    if (kind) display.useTool(this);
    this.kind = kind;
    this.arrow = [];
    display.camera.aimed = kind && ((from, to, done) => this.aim(from, to, done));
    document.body.classList.toggle('picking', Boolean(kind));
    byId('picking').hidden = !kind;
    setText('picking-prompt', kind ? PLACE_PROMPTS[kind] : '');
    for (const other of PLACE_KINDS) {
      byId(other).setAttribute('aria-pressed', String(other === kind));
    }
    display.redraw();
  }

  /**
   * @param {Point|undefined} from
   * @param {Point|undefined} to
   * @param {boolean} done
   */
  async aim(from, to, done) {
    this.arrow = from && to && !done ? [from, to] : [];
    display.redraw();
    if (!done || !from || !this.kind) return;
    if (!to && this.kind === 'hint') {
      setText('picking-prompt', 'A hint needs a heading: hold, and drag the way the robot faces');
      return;
    }
    const place = to ? [...from, Math.atan2(to[1] - from[1], to[0] - from[0])] : from;
    if (await this.send(this.kind, place.map((value) => value.toFixed(3)).join())) {
      this.start(undefined);
    }
  }

  /** @param {Pen} pen */
  draw(pen) {
    if (!this.arrow.length) return;
    const [[x, y], [tipX, tipY]] = this.arrow.map((end) => display.camera.toScreen(end));
    const heading = Math.atan2(tipY - y, tipX - x);
    /** @type {(turn: number) => Point} */
    const barb = (turn) =>
      [tipX - 12 * Math.cos(heading + turn), tipY - 12 * Math.sin(heading + turn)];
    const {fill} = LAYERS[this.kind === 'hint' ? 'candidates' : 'places'].style;
    drawLine(pen, [[x, y], [tipX, tipY], barb(0.5), [tipX, tipY], barb(-0.5)],
      {stroke: fill, width: 3});
    dots(6)(pen, [[x, y]], {fill, stroke: '#fff'});
  }
}

/**
 * While the robot is searching, switches between its temporary map and the one that it searches.
 * @param {boolean} own
 */
function showOwnMap(own) {
  display.scene.prefersOwn = own;
  byId('own-map').setAttribute('aria-pressed', String(own));
  display.camera.setMode('fit');
  display.show();
}
