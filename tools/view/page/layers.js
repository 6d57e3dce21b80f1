// The layers of the map display, from bottom to top. The legend is built from the same list.

/** @typedef {{stroke?: string, fill?: string, width?: number, dash?: number[]}} Style */
/** @typedef {(pen: Pen, pixels: Point[], style: Style) => void} Shape */
/** @typedef {(pen: Pen, camera: Camera, scene: Scene) => void} Painter */

/**
 * @param {Pen} pen
 * @param {Style} style
 */
function applyStyle(pen, {stroke, fill, width = 2, dash = []}) {
  pen.setLineDash(dash);
  pen.lineWidth = width;
  if (fill) {
    pen.fillStyle = fill;
    pen.fill('evenodd');
  }
  if (stroke) {
    pen.strokeStyle = stroke;
    pen.stroke();
  }
}

/** @type {Shape} */
function drawLine(pen, pixels, style) {
  pen.beginPath();
  for (const [x, y] of pixels) pen.lineTo(x, y);
  applyStyle(pen, style);
}

/** @type {Shape} */
function drawPolygon(pen, pixels, style) {
  drawLine(pen, [...pixels, ...pixels.slice(0, 1)], style);
}

/**
 * @param {number} radius
 * @returns {Shape}
 */
function dots(radius) {
  return (pen, pixels, style) => {
    for (const [x, y] of pixels) {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      applyStyle(pen, style);
    }
  };
}

/**
 * Returns a shape that draws the same marker at each point.
 * @param {Point[]} outline
 * @returns {Shape}
 */
function marks(outline) {
  return (pen, pixels, style) => {
    for (const [x, y] of pixels) drawLine(pen, outline.map(([dx, dy]) => [x + dx, y + dy]), style);
  };
}

/**
 * Keeps the points that are at least `gap` pixels from the previous kept point.
 * @param {Point[]} pixels
 * @param {number} gap
 */
function downsample(pixels, gap) {
  let [lastX, lastY] = [Infinity, Infinity];
  return pixels.filter(([x, y]) => {
    const far = Math.hypot(x - lastX, y - lastY) >= gap;
    if (far) [lastX, lastY] = [x, y];
    return far;
  });
}

/** @type {Shape} Draws a line with a dot at its viewpoints. */
function drawPath(pen, pixels, style) {
  drawLine(pen, pixels, style);
  dots(2.8)(pen, downsample(pixels, 16), {fill: '#fff', stroke: style.stroke, width: 1.6});
}

/** @type {Shape} Downsamples first: zoomed out, a trajectory has more points than pixels. */
function drawTrajectory(pen, pixels, style) {
  drawLine(pen, [...downsample(pixels, 5), ...pixels.slice(-1)], style);
}

/** @type {Shape} The two points are the robot's centre and its front. */
function drawRobot(pen, [[x, y], [noseX, noseY]], style) {
  const radius = Math.max(Math.hypot(noseX - x, noseY - y), 7);
  dots(radius)(pen, [[x, y]], style);
  const heading = Math.atan2(noseY - y, noseX - x);
  drawPolygon(pen, [[0, 0.75], [2.4, 0.7], [Math.PI, 0.2], [-2.4, 0.7]].map(([turn, fraction]) =>
    [x + fraction * radius * Math.cos(heading + turn),
      y + fraction * radius * Math.sin(heading + turn)]),
  {fill: '#fff'});
}

/**
 * Transforms points from the robot's frame into one figure in the map frame.
 * Returns no figure if there is no pose yet.
 * @param {Scene} scene
 * @param {Point[]} points
 * @returns {Point[][]}
 */
function robotToMap(scene, points) {
  const pose = scene.pose();
  if (!pose) return [];
  const [x, y, yaw] = pose;
  const [cos, sin] = [Math.cos(yaw), Math.sin(yaw)];
  return [points.map(([ahead, left]) =>
    [x + cos * ahead - sin * left, y + sin * ahead + cos * left])];
}

/** The field of view is drawn only this far, or a long-range lidar would tint the whole map. */
const MAX_DRAWN_RANGE_M = 12;

/** A scan that spans more than this is drawn as a full circle. */
const FULL_CIRCLE_RAD = 6;

/** @param {Scene} scene */
function fieldOfView(scene) {
  const {from_rad = 0, to_rad = 0, range_m = 0} = scene.has.scan ?? {};
  const fullCircle = to_rad - from_rad > FULL_CIRCLE_RAD;
  const [span_rad, radius_m] =
    [fullCircle ? 2 * Math.PI : to_rad - from_rad, Math.min(range_m, MAX_DRAWN_RANGE_M)];
  /** @type {Point[]} */
  const arc = Array.from({length: 97}, (_, i) => from_rad + span_rad * i / 96)
    .map((angle) => [radius_m * Math.cos(angle), radius_m * Math.sin(angle)]);
  return robotToMap(scene, fullCircle ? arc : [[0, 0], ...arc]);
}

/** @type {Record<string, string>} The causes in summary.json, as the map shows them. */
const CAUSES = {
  not_observed: 'could not be seen',
  blocked: 'passage blocked',
  hidden_obstacle: 'hidden obstacle',
  zone: 'behind a zone',
  too_narrow: 'too narrow',
};

/**
 * @param {Scene} scene
 * @returns {[Point, string][]}
 */
function unreachedLabels({has: {mission}}) {
  return pointsOf(mission?.unreachable).map((place, i) =>
    [place, CAUSES[mission?.causes[i] ?? ''] ?? '']);
}

/**
 * Leaves out a label that would cover an earlier one. It appears when the user zooms in.
 * @param {Pen} pen
 * @param {[Point, string][]} labels in pixels
 * @param {Style} style
 */
function drawLabels(pen, labels, {stroke}) {
  Object.assign(pen, {font: '600 12px system-ui, sans-serif', textAlign: 'center',
    lineJoin: 'round', lineWidth: 3, strokeStyle: '#fff', fillStyle: stroke});
  /** @type {Point[]} */
  const drawn = [];
  for (const [[x, y], text] of labels) {
    if (!text || drawn.some(([u, v]) => Math.abs(u - x) < 110 && Math.abs(v - y) < 14)) continue;
    drawn.push([x, y]);
    pen.strokeText(text, x, y - 10);
    pen.fillText(text, x, y - 10);
  }
}

const CANDIDATE_COLOUR = '#b35900';
/** The radius of a candidate's marker. */
const CANDIDATE_M = 0.16;

const PREDICTION_COLOUR = '#f2b705';
/** The opacity of floor that is certain. */
const PREDICTION_OPACITY = 0.55;

/** @type {Painter} */
function drawPrediction(pen, camera, scene) {
  const {block_m = 0, runs = []} = scene.has.prediction ?? {};
  // Whole pixels, or seams would show between the runs.
  const corner = (/** @type {number} */ x, /** @type {number} */ y) =>
    camera.toScreen([x * block_m, y * block_m]).map(Math.round);
  pen.fillStyle = PREDICTION_COLOUR;
  for (let i = 0; i < runs.length; i += 4) {
    const [x, y, length, chance] = runs.slice(i, i + 4);
    const [[left, top], [right, bottom]] = [corner(x, y + 1), corner(x + length, y)];
    pen.globalAlpha = PREDICTION_OPACITY * chance / 100;
    pen.fillRect(left, top, right - left, bottom - top);
  }
  pen.globalAlpha = 1;
}

/** @type {Record<string, Point[]>} What the legend draws, in a box of 24 x 14 pixels. */
const SAMPLES = {
  box: [[1, 1], [23, 1], [23, 13], [1, 13]],
  line: [[3, 7], [21, 7]],
  point: [[12, 7], [18, 7]],
};

/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {Shape} shape
 * @property {Style} style
 * @property {Point[]} sample
 * @property {(scene: Scene) => Point[][]} [figures] in the map frame
 * @property {(scene: Scene) => [Point, string][]} [labels] texts beside points of the map frame
 * @property {Bitmap} [bitmap] drawn in place of figures
 * @property {Painter} [paint] for what one shape and style cannot draw
 * @property {LayerFrame} [frame] while the robot is searching, it belongs to only that map
 * @property {boolean} [fixed] it cannot be switched off
 * @property {boolean} [off]
 */

/** @type {(name: string, fill: string) => Layer} */
const cellKey = (name, fill) => ({
  name, shape: drawPolygon, style: {fill, stroke: '#aab2bf', width: 1}, sample: SAMPLES.box,
  fixed: true,
});

/** @type {Record<string, Layer>} */
const LAYERS = {
  unknown: cellKey('Unknown', CELL_COLOURS.unknown),
  prediction: {
    name: 'Predicted floor', shape: drawPolygon, style: {fill: `${PREDICTION_COLOUR}70`},
    sample: SAMPLES.box, paint: drawPrediction,
    frame: 'own',
  },
  free: cellKey('Free', CELL_COLOURS.free),
  occupied: {...cellKey('Occupied', CELL_COLOURS.occupied), bitmap: 'cells'},
  contact: cellKey('Touched obstacle', CELL_COLOURS.contact),
  boundariness: {
    name: 'Frontier (boundariness)', shape: drawPolygon, style: {fill: FRONTIER_COLOUR},
    sample: SAMPLES.box, bitmap: 'boundariness',
    frame: 'own',
  },
  keep_out: {
    name: 'Keep-out zone', shape: drawPolygon, sample: SAMPLES.box, fixed: true,
    style: {fill: '#cf222e38', stroke: '#cf222e'},
    figures: (scene) => scene.has.zones?.keep_out ?? [],
    frame: 'map',
  },
  boundary: {
    name: 'Mission boundary', shape: drawPolygon, sample: SAMPLES.box, fixed: true,
    style: {stroke: '#8250df', dash: [7, 5]},
    figures: (scene) => scene.has.zones?.boundary ?? [],
    frame: 'map',
  },
  view: {
    name: 'Field of view', shape: drawPolygon, sample: SAMPLES.box,
    style: {fill: '#1664d90f', stroke: '#1664d945', width: 1},
    figures: fieldOfView,
    frame: 'own',
  },
  trail: {
    name: 'Trajectory', shape: drawTrajectory, sample: SAMPLES.line,
    style: {stroke: '#97a3b6', width: 1.8},
    figures: (scene) => [...scene.pieces.trail.values()].map((line) => pointsOf(line)),
    frame: 'own',
  },
  scan: {
    name: 'Lidar scan', shape: dots(1.5), sample: [[4, 9], [9, 6], [15, 6], [20, 8]],
    style: {fill: '#f0388b'},
    figures: (scene) => robotToMap(scene, pointsOf(scene.has.scan?.hits)),
  },
  misfit: {
    name: 'Poor fit to the map', shape: dots(6), sample: SAMPLES.point.slice(0, 1),
    style: {fill: '#d9480f30', stroke: '#d9480f', width: 2},
    figures: (scene) => [scene.misfits().map(([, , x, y]) => [x, y])],
  },
  unreachable: {
    name: 'Unreached place', sample: SAMPLES.point.slice(0, 1),
    shape: marks([[-5, -5], [5, 5], [0, 0], [5, -5], [-5, 5]]),
    style: {stroke: '#cf222e', width: 2.5},
    figures: (scene) => [pointsOf(scene.has.mission?.unreachable)],
    labels: unreachedLabels,
    frame: 'map',
  },
  home: {
    name: 'Home', sample: SAMPLES.point.slice(0, 1),
    shape: marks([[0, -7], [7, 0], [5, 0], [5, 6], [-5, 6], [-5, 0], [-7, 0]]),
    style: {fill: '#157f4a'},
    // During a search, home may be in either map.
    figures: (scene) => scene.isSearching() ? [] : [pointsOf(scene.has.mission?.home)],
  },
  path: {
    name: 'Optimised path', shape: drawPath, sample: SAMPLES.line,
    style: {stroke: '#1664d9', width: 3.4},
    figures: (scene) => [pointsOf(scene.plan().path?.line)],
    frame: 'own',
  },
  route: {
    name: 'Planned route', shape: drawPath, sample: SAMPLES.line,
    style: {stroke: '#ee7a00', width: 2.2, dash: [4, 6]},
    figures: (scene) => [pointsOf(scene.plan().route?.line)],
    frame: 'own',
  },
  goal: {
    name: 'Goal', shape: dots(5.5), sample: SAMPLES.point.slice(0, 1),
    style: {fill: '#ffd43b', stroke: '#1c2430', width: 1.8},
    figures: (scene) => [pointsOf((scene.has.route ?? scene.has.path)?.line.slice(-2))],
    frame: 'own',
  },
  places: {
    name: 'Place to visit', sample: [[10, 13]], frame: 'map',
    shape: marks([[0, 0], [0, -13], [10, -9], [0, -5]]),
    style: {fill: '#8250df', stroke: '#4c2889', width: 2},
    figures: (scene) => [pointsOf(scene.has.goals?.places)],
  },
  candidates: {
    name: 'Possible position', shape: drawRobot, sample: SAMPLES.point, frame: 'map',
    style: {fill: CANDIDATE_COLOUR, stroke: '#fff', width: 1.5},
    figures: (scene) => (scene.isSearching() ? scene.has.localization?.candidates ?? [] : []).map(
      ([x, y, yaw]) =>
        [[x, y], [x + CANDIDATE_M * Math.cos(yaw), y + CANDIDATE_M * Math.sin(yaw)]]),
  },
  robot: {
    name: 'Robot', shape: drawRobot, sample: SAMPLES.point, fixed: true,
    style: {fill: '#0b3f94', stroke: '#fff', width: 1.5},
    figures: (scene) => robotToMap(scene, [[0, 0], [scene.has.about?.radius_m ?? 0.1, 0]]),
    frame: 'own',
  },
};

/** @param {Layer} layer */
function legendSwatch(layer) {
  const canvas = make('canvas', '');
  layer.shape(freshPen(canvas, 24, 14), layer.sample, layer.style);
  return canvas;
}

/**
 * @param {Pen} pen
 * @param {Camera} camera
 * @param {Scene} scene
 */
function drawLayers(pen, camera, scene) {
  pen.fillStyle = CELL_COLOURS.unknown;
  pen.fillRect(0, 0, camera.width, camera.height);
  const {grid, cell_m} = scene.shownMap();
  for (const layer of Object.values(LAYERS).filter(({off, frame}) => !off && scene.shows(frame))) {
    if (layer.bitmap) grid.draw(pen, camera, cell_m, layer.bitmap);
    layer.paint?.(pen, camera, scene);
    for (const figure of layer.figures?.(scene) ?? []) {
      layer.shape(pen, figure.map((position) => camera.toScreen(position)), layer.style);
    }
    if (!layer.labels) continue;
    drawLabels(pen, layer.labels(scene).map(([at, text]) => [camera.toScreen(at), text]),
      layer.style);
  }
}
