// The state of the run at one moment, assembled from the JSON parts that the server sends.

/** A scan is marked if less than this fraction of it fits the map. An open door stays above. */
const POOR_SCAN_FIT = 0.85;

/** @typedef {'map'|'own'} LayerFrame The run's map, or the one in which the robot drives now. */

class Scene {
  constructor() {
    /** @type {Singles} */
    this.has = {};
    this.grid = new Grid();
    /** The map in which the robot searches for its place. Meanwhile, `grid` is a temporary one. */
    this.searched = new Grid();
    /** The user wants to see the temporary map instead. */
    this.prefersOwn = false;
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
    } else if (kind === 'searched') {
      this.searched.setTile(which, value ?? '');
    } else if (kind === 'trail' || kind === 'curve' || kind === 'event') {
      if (value) this.pieces[kind].set(Number(which), value);
      else this.pieces[kind].delete(Number(which));
    } else {
      Object.assign(this.has, {[kind]: value});
    }
  }

  isSearching() {
    return (this.has.localization?.state ?? 'sure') !== 'sure';
  }

  showsSearched() {
    return this.isSearching() && !this.prefersOwn && this.searched.known.size > 0;
  }

  /**
   * Whether things in that frame can be drawn. The two are the same unless the robot is searching.
   * @param {LayerFrame|undefined} frame undefined for what fits either
   */
  shows(frame) {
    return !frame || !this.isSearching() || (frame === 'map') === this.showsSearched();
  }

  /** The map to draw. */
  shownMap() {
    const {status, localization} = this.has;
    const [grid, cell_m = 0] =
      this.showsSearched() ? [this.searched, localization?.cell_m] : [this.grid, status?.cell_m];
    return {grid, cell_m};
  }

  /** In the map that is shown. While the robot is searching, it is the likeliest candidate. */
  pose() {
    return this.showsSearched() ? this.has.localization?.candidates[0] : this.has.status?.pose;
  }

  /** @returns {Point|undefined} */
  robot() {
    const pose = this.pose();
    return pose && [pose[0], pose[1]];
  }

  bounds() {
    const {grid, cell_m} = this.shownMap();
    return grid.bounds(cell_m);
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
