"""Writes a seeded drive as a ROS 1 bag, with the flaws that other people's recordings have.

    truth = flawed_bag.write(tmp_path / "late.bag", lag_s=0.4)
    score = map_score.score(tmp_path / "out", truth)

`Options` lists the flaws. Times are seconds since the start of the drive.

From a shell: flawed_bag.py OUT.bag [OPTION=VALUE...]
"""
import ast
import dataclasses
import math
import pathlib
import struct
import sys

import numpy

from map_score import Truth, box, outline

START_S = 1_600_000_000
TRUTH_STEP_S = 0.01
REST_S = 1.0  # at each end of the drive
RAMP_S = 0.2  # to reach full speed
POST_RADIUS_M, LEG_RADIUS_M = 0.012, 0.06

# The walls, and the corners of a route that starts at (0, 0), facing along x.
ROOMS = {
    "den": (outline((-1.13, -0.92), (3.41, -0.92), (3.41, 0.83), (2.87, 2.68), (-0.36, 2.68),
                    (-0.36, 2.21), (-1.13, 2.21)) + box(0.72, 0.63, 1.38, 1.07),
            [(2.1, 0), (2.1, 1.7), (0.1, 1.7)]),
    "office": (outline((-1.42, -1.07), (2.23, -1.07), (2.23, -1.68), (5.31, -1.68), (5.31, 3.12),
                       (4.4, 3.93), (-1.42, 3.93))
               + box(0.93, 0.88, 2.96, 1.71) + box(4.52, 0.4, 4.87, 0.96)
               + box(-1.42, 1.3, -0.91, 2.04),
               [(3.8, 0), (3.8, 2.7), (0, 2.7), (0, 0), (1, 0)]),
    "hall": (outline((-2.08, -2.33), (9.62, -2.33), (9.62, 1.9), (7.74, 5.41), (-2.08, 5.41))
             + box(1.52, 1.13, 2.07, 1.72) + box(4.18, 1.02, 4.93, 1.57)
             + box(2.9, -2.33, 3.6, -1.48) + box(2.21, 4.37, 4.04, 5.41),
             [(6.3, 0), (6.3, 3), (0, 3), (0, 0.4)]),
}


@dataclasses.dataclass
class Options:
    seed: int = 1
    room: str = "den"  # 13 s; "office" is a loop of 36 s; "hall" is larger than the range
    route: tuple = None  # replaces the room's; () stays at rest
    rest_s: float = REST_S
    speed_m_s: float = 0.5
    turn_rad_s: float = 1.2  # 3.5 gives fast turns: 29 degrees a scan

    beams: int = 240
    scan_hz: float = 7.0
    sweep: float = 1.0  # the share of a scan's period that its beams take; 0 is an instant
    fov_deg: float = 360.0
    range_m: float = 8.0
    noise_m: float = 0.01
    dropout: float = 0.02  # the share of beams with no return
    lidar_xy: tuple = (0.08, 0.0)
    lidar_yaw_deg: float = 0.0

    reversed_time: bool = False  # the last beam is measured first; time_increment stays positive
    lag_s: float = 0.0  # scans are stamped this late
    tf: bool = True  # False leaves out the lidar's transform
    tf_xy: tuple = None  # what tf claims, if not the truth
    tf_yaw_deg: float = None
    mirrored: bool = False  # the beams run clockwise, but angle_increment is positive
    no_return: float = math.inf  # what a beam with no return reads
    no_return_spread_m: float = 0.0  # it reads up to this much less
    range_max: float = None  # what the scan claims, if not range_m
    posts: tuple = ()  # (x, y) of each post, in the robot's frame
    pusher_m: float = 0.0  # two legs walk this far behind the axle
    range_scale: float = 1.0
    range_offset_m: float = 0.0
    increment_scale: float = 1.0  # the claimed angle_increment over the true one
    tilt_deg: float = 0.0  # nose down, so that the forward beams hit the floor
    lidar_height_m: float = 0.18

    odometry: str = "topic"  # or "tf", "both" or "none"
    odometry_hz: float = 20.0
    odometry_scale: tuple = (1.01, 1.02)  # of distances and of turns
    turns_wrongly: bool = False
    gaps: tuple = ()  # (from, to) of each stretch with no message
    frozen: tuple = ()  # (from, to) of each stretch that repeats one pose; then it jumps
    frozen_loses_motion: bool = False  # it goes on from the repeated pose instead
    stops_s: float = math.inf
    reset_s: float = math.inf  # the pose starts again from zero
    second_publisher: tuple = None  # its origin (x, y, yaw), or "still" if it sends only zeros
    odometry_link: tuple = ("odom", "base_link")  # the lidar is on the child
    other_link: tuple = None  # (parent, child) of a link that swings, and does not carry the lidar


def compose(a, b):
    """Poses are arrays whose last axis is x, y and yaw."""
    (x, y, yaw), (dx, dy, turn) = (numpy.moveaxis(numpy.asarray(p, float), -1, 0) for p in (a, b))
    cos, sin = numpy.cos(yaw), numpy.sin(yaw)
    return numpy.stack([x + cos * dx - sin * dy, y + sin * dx + cos * dy, yaw + turn], axis=-1)


def inverse(pose):
    return compose((0, 0, -pose[2]), (-pose[0], -pose[1], 0))


def integrate(forward, turns):
    yaw = numpy.cumsum(turns)
    return numpy.stack([numpy.cumsum(forward * numpy.cos(yaw)),
                        numpy.cumsum(forward * numpy.sin(yaw)), yaw], axis=-1)


def steps(options):
    """The distance and the turn in each TRUTH_STEP_S. The robot turns on the spot at corners."""
    def evenly(distance, turn, duration_s):
        count = max(1, round(duration_s / TRUTH_STEP_S))
        return [(distance / count, turn / count)] * count

    result, x, y, yaw = evenly(0, 0, options.rest_s), 0, 0, 0
    for to_x, to_y in ROOMS[options.room][1] if options.route is None else options.route:
        turn = math.remainder(math.atan2(to_y - y, to_x - x) - yaw, math.tau)
        distance = math.hypot(to_x - x, to_y - y)
        result += evenly(0, turn, abs(turn) / options.turn_rad_s)
        result += evenly(distance, 0, distance / options.speed_m_s)
        x, y, yaw = to_x, to_y, yaw + turn
    ramp = numpy.ones(round(RAMP_S / TRUTH_STEP_S))
    return [numpy.convolve(column, ramp / len(ramp))
            for column in numpy.transpose(result + evenly(0, 0, options.rest_s))]


def wall_ranges(rays, walls):
    x, y, angle = (rays[..., i, None] for i in range(3))
    dx, dy = numpy.cos(angle), numpy.sin(angle)
    to_x, to_y = walls[:, 0] - x, walls[:, 1] - y
    along_x, along_y = walls[:, 2] - walls[:, 0], walls[:, 3] - walls[:, 1]
    with numpy.errstate(divide="ignore", invalid="ignore"):
        cross = dx * along_y - dy * along_x
        ranges, share = (to_x * along_y - to_y * along_x) / cross, (to_x * dy - to_y * dx) / cross
    return numpy.where((ranges > 0) & (share >= 0) & (share <= 1), ranges, math.inf).min(axis=-1)


def disc_ranges(rays, x, y, radius):
    to_x, to_y = x - rays[..., 0], y - rays[..., 1]
    along = to_x * numpy.cos(rays[..., 2]) + to_y * numpy.sin(rays[..., 2])
    depth = radius**2 - (to_x**2 + to_y**2 - along**2)
    return numpy.where((depth > 0) & (along > 0), along - numpy.sqrt(abs(depth)), math.inf)


def measure(options, truth, times, angles, random):
    """The ranges of the beams at `times` (scans by beams) and `angles` (in the lidar's frame)."""
    beams = numpy.stack([0 * angles, 0 * angles, -angles if options.mirrored else angles], axis=-1)
    on_robot = compose((*options.lidar_xy, math.radians(options.lidar_yaw_deg)), beams)
    ranges = wall_ranges(compose(truth.at(START_S + times), on_robot), truth.walls)
    for x, y in options.posts:
        ranges = numpy.minimum(ranges, disc_ranges(on_robot, x, y, POST_RADIUS_M))
    for side in (-1, 1) if options.pusher_m else ():
        x = -options.pusher_m + side * 0.13 * numpy.sin(5.0 * times)
        ranges = numpy.minimum(ranges, disc_ranges(on_robot, x, side * 0.11, LEG_RADIUS_M))
    descent = math.sin(math.radians(options.tilt_deg)) * numpy.cos(on_robot[:, 2])
    ranges = numpy.minimum(ranges, options.lidar_height_m / numpy.maximum(descent, 1e-9))
    lost = (ranges > options.range_m) | (random.random(ranges.shape) < options.dropout)
    ranges = (ranges * options.range_scale + options.range_offset_m
              + random.normal(0, options.noise_m, ranges.shape))
    marker = options.no_return - options.no_return_spread_m * random.random(ranges.shape)
    return numpy.where(lost, marker, ranges)


def counted(data):
    return struct.pack("<I", len(data)) + data


def stamp(t):
    return struct.pack("<II", *divmod(START_S * 10**9 + round(t * 1e9), 10**9))


def header(t, frame):
    return bytes(4) + stamp(t) + counted(frame.encode())


def placed(t, link, pose):
    x, y, yaw = pose
    return (header(t, link[0]) + counted(link[1].encode())
            + struct.pack("<7d", x, y, 0, 0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))


def tf_record(t, link, pose, topic="/tf"):
    return t, topic, "tf2_msgs/TFMessage", struct.pack("<I", 1) + placed(t, link, pose)


# Each of these gives records: (time of recording, topic, type, data).
def scan_records(options, truth, random):
    period_s, count = 1 / options.scan_hz, options.beams
    starts = numpy.arange(0, truth.times[-1] - START_S - period_s, period_s)
    first, step = -math.radians(options.fov_deg) / 2, math.radians(options.fov_deg) / count
    beam_s = options.sweep * period_s / count
    order = numpy.arange(count)[::-1 if options.reversed_time else 1]
    ranges = measure(options, truth, starts[:, None] + beam_s * order,
                     first + step * numpy.arange(count), random)
    step *= options.increment_scale
    shape = struct.pack("<7fI", first, first + step * (count - 1), step, beam_s, period_s, 0.1,
                        options.range_max or options.range_m, count)
    for t, row in zip(starts + options.lag_s, ranges.astype("<f4")):
        yield (t + period_s, "/scan", "sensor_msgs/LaserScan",
               header(t, "laser") + shape + row.tobytes() + bytes(4))


def odometry_poses(options, forward, turns, random):
    """The pose that the wheels report in each TRUTH_STEP_S."""
    times = TRUTH_STEP_S * numpy.arange(len(forward))
    forward = forward * random.normal(options.odometry_scale[0], 0.05, len(times))
    turns = (turns * random.normal(options.odometry_scale[1], 0.05, len(times))
             + forward * random.normal(0.005, 0.05, len(times)))
    stretches = [(start <= times) & (times < end) for start, end in options.frozen]
    for frozen in stretches if options.frozen_loses_motion else ():
        forward[frozen] = turns[frozen] = 0
    poses = integrate(forward, -turns if options.turns_wrongly else turns)
    for frozen in stretches:
        poses[frozen] = poses[frozen.argmax()]
    after = times >= options.reset_s
    poses[after] = compose(inverse(poses[after.argmax()]), poses[after])
    return poses


def odometry_records(options, poses):
    def records(t, pose):
        if options.odometry in ("topic", "both"):
            yield t, "/odom", "nav_msgs/Odometry", (placed(t, options.odometry_link, pose)
                                                    + bytes(78 * 8))
        if options.odometry in ("tf", "both"):
            yield tf_record(t, options.odometry_link, pose)

    for index in range(0, len(poses), round(1 / options.odometry_hz / TRUTH_STEP_S)):
        t, second = index * TRUTH_STEP_S, options.second_publisher
        if t < options.stops_s and not any(start <= t < end for start, end in options.gaps):
            yield from records(t, poses[index])
        if second:
            yield from records(t + 0.4 / options.odometry_hz,
                               (0, 0, 0) if second == "still" else compose(second, poses[index]))
        if options.other_link:
            yield tf_record(t, options.other_link, (0.6 * math.sin(t), 0.1 * t, 2 * t))


def mount_records(options):
    yaw_deg = options.lidar_yaw_deg if options.tf_yaw_deg is None else options.tf_yaw_deg
    if options.tf:
        yield tf_record(0, (options.odometry_link[1], "laser"),
                        (*(options.tf_xy or options.lidar_xy), math.radians(yaw_deg)), "/tf_static")


def save(path, records):
    """Writes one uncompressed chunk. The bag has no message definitions and no index."""
    def fields(**values):
        return counted(b"".join(counted(f"{key}=".encode() + values[key]) for key in values))

    def bag_header(index_pos):
        return fields(op=b"\3", index_pos=struct.pack("<Q", index_pos)) + counted(b"")

    ids = {key: struct.pack("<I", index)
           for index, key in enumerate(dict.fromkeys(record[1:3] for record in records))}
    connections = b"".join(fields(op=b"\7", conn=conn, topic=topic.encode())
                           + fields(topic=topic.encode(), type=kind.encode())
                           for (topic, kind), conn in ids.items())
    body = connections + b"".join(fields(op=b"\2", conn=ids[topic, kind], time=stamp(t))
                                  + counted(data) for t, topic, kind, data in records)
    chunk = fields(op=b"\5", compression=b"none", size=struct.pack("<I", len(body))) + counted(body)
    magic = b"#ROSBAG V2.0\n"
    index_pos = len(magic + bag_header(0) + chunk)
    pathlib.Path(path).write_bytes(magic + bag_header(index_pos) + chunk + connections)


def write(path, **flaws):
    """Writes the bag, and returns its Truth. The keywords are the fields of Options."""
    options = Options(**flaws)
    scan_random, wheel_random = (numpy.random.default_rng([options.seed, i]) for i in range(2))
    forward, turns = steps(options)
    truth = Truth(numpy.array(ROOMS[options.room][0]),
                  START_S + TRUTH_STEP_S * numpy.arange(len(forward)), integrate(forward, turns),
                  options.lag_s)
    records = [*mount_records(options), *scan_records(options, truth, scan_random),
               *odometry_records(options, odometry_poses(options, forward, turns, wheel_random))]
    save(path, sorted(records, key=lambda record: record[0]))
    return truth


if __name__ == "__main__":
    def literal(text):
        return text if text.isalpha() and text.islower() else ast.literal_eval(text)

    pairs = (word.split("=", 1) for word in sys.argv[2:])
    write(sys.argv[1], **{key: literal(text) for key, text in pairs}).save(sys.argv[1] + ".npz")
