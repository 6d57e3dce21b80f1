// The JSON parts that scene.c writes. This format is internal to the viewer, and may change.

/** x0, y0, x1, y1, ... in centimetres. */
type Line = number[];
/** In metres in the map frame, unless a comment says pixels. */
type Point = [x: number, y: number];
type Pose = [x: number, y: number, yaw: number];
type Polygon = Point[];
type Bounds = {x0: number, y0: number, x1: number, y1: number};
type Pen = CanvasRenderingContext2D;

type CurvePoint = [time_s: number, explored_m2: number, coverage: number];
type ScanFit = [time_s: number, fraction: number, x: number, y: number];
type RunEvent = {number: number, time_s: number, stage: string, level: string, text: string};
type Stage = [name: string, alive: boolean, mean_ms: number, worst_ms: number,
              load_percent: number, skipped: number, dropped: number];
type Zones = {boundary: Polygon[], keep_out: Polygon[]};

/**
 * The parts that exist once. The numbered ones are tile:X,Y, searched:X,Y (a tile of the map in
 * which the robot searches for its place), trail:N, curve:N and event:N.
 */
interface Singles {
  about?: {title: string, radius_m: number, dry_run: boolean};
  settings?: {key: string, value: string, changed: boolean}[];
  status?: {
    time_s: number, distance_m: number, explored_m2: number, cell_m: number, speed_mps: number,
    battery_v: number, holding: string, coverage?: number, trespassing?: boolean,
    /** Absent in a replay of a log, where there is nothing to steer. */
    drives?: boolean,
    pose?: Pose,
  };
  mission?: {
    state: string, outcome: string, reason: string, home: Line, unreachable: Line,
    /** One for each point of `unreachable`. */
    causes: string[],
  };
  warnings?: {code: string, text: string}[];
  /** In the robot's frame. */
  scan?: {from_rad: number, to_rad: number, range_m: number, hits: Line};
  route?: {id: number, line: Line};
  path?: {
    id: number, line: Line, length_m: number, gain: number, route_length_m: number,
    route_gain: number,
  };
  /** Four numbers for each run of blocks in a row: x, y, length, and chance in per cent. */
  prediction?: {block_m: number, runs: number[]};
  /** `answers` is the id of the latest request, and `refusal` is empty if that was accepted. */
  goals?: {places: Line, answers: string, refusal: string};
  /** The candidates and the cell size are those of the map that is searched. */
  localization?: {state: string, candidates: Pose[], cell_m: number};
  zones?: Zones;
  stages?: Stage[];
  /** How well each checked scan fits the final map, and where it fits worst. */
  fit?: ScanFit[];
  /** summary.json */
  summary?: {
    outcome: string, reason: string, distance_m: number, duration_s: number, explored_m2: number,
    plans: number, coverage?: number, collisions?: number, unreachable: Point[],
    map_fit: number|null,
  };
}

type Parts = Record<string, unknown>;
type Update = {run: string, version: number, quiet_s: number, over: boolean, parts: Parts};
type Frame = {time_s: number, parts: Parts};
