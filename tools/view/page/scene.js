// The state of the run at one moment, assembled from the JSON parts that the server sends.

/** A scan is marked if less than this fraction of it fits the map. An open door stays above. */
const POOR_SCAN_FIT = 0.85;

class Scene {
  constructor() {
    /** @type {Singles} */
    this.has = {};
    this.grid = new Grid();
    this.pieces = {
      /** @type {Map<number, Line>} */
      trail: new Map(),
      /** @type {Map<number, CurvePoint[]>} */
      curve: new Map(),
      /** @type {Map<number, RunEvent>} */
      event: new Map(),
    };
  }

  /**
   * @param {string} key
   * @param {any} value undefined for a part that is not there yet
   */
  set(key, value) {
    const [kind, which] = key.split(':');
    if (kind === 'tile') {
      this.grid.setTile(which, value ?? '');
    } else if (kind === 'trail' || kind === 'curve' || kind === 'event') {
      if (value) this.pieces[kind].set(Number(which), value);
      else this.pieces[kind].delete(Number(which));
    } else {
      Object.assign(this.has, {[kind]: value});
    }
  }

  /** @returns {Point|undefined} */
  robot() {
    const pose = this.has.status?.pose;
    return pose && [pose[0], pose[1]];
  }

  bounds() {
    return this.grid.bounds(this.has.status?.cell_m ?? 0);
  }

  curve() {
    return [...this.pieces.curve.values()].flat().sort((a, b) => a[0] - b[0]);
  }

  /** The scans that fit the final map poorly. They are known only at the end of a run. */
  misfits() {
    return (this.has.fit ?? []).filter(([, fraction]) => fraction < POOR_SCAN_FIT);
  }

  events() {
    return [...this.pieces.event.values()].sort((a, b) => a.number - b.number);
  }

  /** Returns the route and its optimised path. A path that belongs to an older route is omitted. */
  plan() {
    const {route, path} = this.has;
    return {route, path: !route || path?.id === route.id ? path : undefined};
  }
}

/**
 * @param {Line} line
 * @returns {Point[]}
 */
function pointsOf(line = []) {
  return Array.from({length: line.length / 2}, (_, i) =>
    [line[2 * i] / 100, line[2 * i + 1] / 100]);
}
