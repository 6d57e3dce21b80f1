"""One mutation for each guard in base_d. A new guard needs a line here."""
import re
from pathlib import Path
from typing import Dict, List, NamedTuple, Tuple

ROOT = Path(__file__).resolve().parents[2]


class Mutation(NamedTuple):
    """Replaces `old` with `new` in one file. A space in `old` matches any white space."""

    path: str
    name: str
    old: str
    new: str

    def apply(self) -> str:
        """Returns the mutated source."""
        pattern = r"\s+".join(map(re.escape, self.old.split()))
        text, count = re.subn(pattern, lambda _: self.new, (ROOT / self.path).read_text())
        if count != 1:
            raise ValueError(f"{self.name}: {self.path} has {self.old!r} {count} times")
        return text


BY_FILE: Dict[str, List[Tuple[str, str, str]]] = {
    "watchdog": [
        ("torque off", "if (watchdog->wheels.torque_off)", "if (0)"),
        ("silent stage", "if (*watchdog->silent_reason)", "if (0)"),
        ("silent launcher", "watchdog->watch_valid_s > 0 && is_stale", "0 && is_stale"),
        ("stale scan", "is_stale(watchdog, watchdog->scan_ns, stale_s)", "0"),
        ("stale pose", "is_stale(watchdog, watchdog->pose_ns, stale_s)", "0"),
        ("silent planner", "watchdog->mission_ns != NEVER", "0"),
        ("input that never came", "stamp_ns == NEVER ||", ""),
        ("input from the future", "fabs(seconds(watchdog->now_ns - stamp_ns))",
         "seconds(watchdog->now_ns - stamp_ns)"),
        ("emergency stop", "stop.emergency = stop.reason != NULL;", ""),
        ("stop command", 'watchdog->stopped |= strcmp(command, "stop") == 0;', ""),
        ("pause", '"pause") == 0) watchdog->paused = true;', '"pause") == 0);'),
        ("paused start", "watchdog->paused = settings->mission.start_paused;", ""),
        ("dry run", "else if (is_dry_run)", "else if (0)"),
        ("low battery", 'send_control(watchdog, "home", reason);', ""),
        ("battery sag", ">= LOW_BATTERY_S", "> 0"),
        ("unknown battery", "battery_v <= 0 ||", ""),
        ("battery in a pause", "|| watchdog->paused)", ")"),
        ("button stops the wheels", "watchdog->stopped = true;", ""),
        ("button ends the run", 'send_control(watchdog, "stop", "stopped by button SW2");', ""),
        ("button held at start-up", "&& watchdog->button_armed", ""),
        ("delays", "check_delay(watchdog, message);", ""),
        ("late pose", 'late ? "mapper_d"', '0 ? "mapper_d"'),
    ],
    "overload_monitor": [
        ("rare delays", "> WINDOW_S", "> 1e9"),
    ],
    "servo_monitor": [
        ("torque that reads back", "return SERVOS_UNCONFIRMED;", "return SERVOS_ON;"),
        ("overload", "< MAX_ATTEMPTS", "< 1000"),
        ("slow replies", "if (!slow)", "if (1)"),
        ("flat battery", "< OPENCR_CUT_OFF_V + RECOVERY_V", "< 0"),
        ("returning power", "monitor->state == SERVOS_FLAT_BATTERY", "0"),
    ],
    "servo_check": [
        ("wrong direction", "else if (is_fault)", "else if (0)"),
        ("skidding wheels", "slip < MOTIONS", "0"),
        ("slow start", "clearance_m / APPROACH_S", "9"),
        ("lidar that faces backwards", "check->agreement > MIN_AGREEMENT", "0"),
    ],
    "board_checks": [
        ("dead IMU", "> DEAD_IMU_TURN_RAD", "> 99"),
        ("IMU without noise", "> DEAD_IMU_TURN_RAD", "> 0"),
    ],
    "collision_monitor": [
        ("turn rate", "clamp(desired.turn_rad_s, -robot->turn_rate_rps, robot->turn_rate_rps)",
         "desired.turn_rad_s"),
        ("wheel limit keeps the curvature", "desired = within_wheel_limit(robot, desired);", ""),
        ("wheel limit while braking", "return within_wheel_limit(robot, next);", "return next;"),
        ("speed left by the turn", "clamp(available_mps, 0,", "clamp(9, 0,"),
        ("acceleration", "robot->acceleration_mps2 * step_s", "9"),
        ("turn acceleration", "robot->turn_acceleration_rps2 * step_s", "9"),
        ("hard braking", "HARD_BRAKING_MPS2 * step_s", "9"),
        ("braking distance", "safe_speed(settings, next, obstacles, margin_m)", "9"),
        ("reaction time", "braking_mps2 * REACTION_S;", "0;"),
        ("margin", "+ margin_m", ""),
        ("reversing", "command.speed_mps < 0 ? PI : 0", "0"),
        ("curve", "+ command.turn_rad_s * REACTION_S / 2", ""),
    ],
    "base": [
        ("watchdog", "!stop.reason &&", ""),
        ("time step", "min_d(seconds(now_ns - base->commanded_ns), MAX_STEP_S)",
         "seconds(now_ns - base->commanded_ns)"),
        ("old wheel reading", "odometry->started && stamp_ns <= odometry->stamp_ns", "0"),
        ("path age", "fabs(age_s) > MAX_PATH_AGE_S", "0"),
        ("path order", "|| stamp_ns < base->path_ns", ""),
        ("empty path at any age", "path->x.count &&", ""),
        ("loop closure", "pose->epoch != base->epoch &&", "0 &&"),
        ("blind front", "base->follower.state == FOLLOW_DRIVING &&", "0 &&"),
        ("masked front", "if (base->front_masked)", "if (0)"),
        ("blind timeout", "base->spin.blind_s > base->settings->robot.patience_s", "0"),
        ("blind spin ends", "return base->end_sent ?", "return 0 ?"),
        ("contact", "handle_contact(base, robot);", ""),
        ("contact only while driving", "|| base->command.speed_mps <= 0", ""),
        ("contact stops the wheels", "base->command = (struct velocity){0, 0};", ""),
        ("contact waits for a new path", "if (base->stuck) return (struct velocity){0, 0};", ""),
        ("contact evidence is reset", "contact_detector_restart(&base->contact_detector); else",
         "; else"),
        ("wrong direction stops", "if (base->checks.servos.fault)", "if (0)"),
        ("zone entry stops", "stop.emergency || entered_zone", "stop.emergency"),
        ("zone needs a pose", "base->has_pose &&", ""),
        ("zone limit", "zone_guard_limit(&base->zone_guard, robot.yaw, base->command)",
         "base->command"),
        ("zone reason", "else if (base->zone_guard.violated)", "else if (0)"),
    ],
    "zone_guard": [
        ("edges", "if (guard->violated || guard->is_lost) return;", "return;"),
        ("no edges on the way out", "if (guard->violated || guard->is_lost) return;", ""),
        ("overlapped edge", "position(robot), radius_m,", "position(robot), 0,"),
        ("jump across", "(guard->violated | crossed)", "guard->violated"),
        ("warning", "announce(guard, entered, now_ns, out);", ""),
        ("repeated warning", "set &= ~guard->announced;", ""),
        ("no exit", "if (!guard->has_exit) return false;", "if (!guard->has_exit) return true;"),
        ("exit direction", "< EXIT_TOLERANCE_RAD", "< PI / 2"),
        ("exit tie", "+ EXIT_TIE_M", "- EXIT_TIE_M"),
        ("exit is searched again", "> EXIT_REFRESH_M", "> 99"),
        ("exit speed", "? EXIT_SPEED_MPS", "? 9"),
        ("reversing", "command.speed_mps < 0 ? yaw + PI : yaw", "yaw"),
    ],
    "path_follower": [
        ("cross-track limit", "cross_track_m > MAX_CROSS_TRACK_M", "0"),
        ("progress timeout", "|| has_stalled(follower)) return", ") return"),
        ("turn timeout", "|| has_stalled(follower)) select_next_stop", ") select_next_stop"),
        ("slow turn to look", "note_heading(follower, error_rad); follower->", "follower->"),
        ("slow turn to the path", "if (fabs(error_rad) > FULL_SPEED_ERROR_RAD)", "if (0)"),
        ("sidestep needs room", "direction_is_clear(follower, obstacles, *angle_rad, lookahead_m)",
         "1"),
        ("sidestep stays near the path", "> MAX_SIDESTEP_M", "> 99"),
        ("no sidestep against the path", "sidestep.axis_rad)) > ROTATE_IN_PLACE_RAD",
         "sidestep.axis_rad)) > 99"),
        ("no sidestep at the goal", "|| remaining_length(follower, projection) < lookahead_m", ""),
    ],
    "recovery": [
        ("backup timeout", "&& backup->elapsed_s < BACKUP_TIMEOUT_S", ""),
        ("backup distance", "reversed_m < backup->distance_m &&", ""),
        ("backup with a narrow view", "free_m -= backup->spun_m;", ";"),
        ("turn back", "fabs(error_rad) > ALIGN_TOLERANCE_RAD", "0"),
        ("turn back timeout", "&& backup->elapsed_s < ALIGN_TIMEOUT_S", ""),
        ("stand at the contact", "backup->elapsed_s < STAND_S", "0"),
    ],
    "obstacle_memory": [
        ("no reading", "? SEEN_THROUGH_S : UNSEEN_S", "? SEEN_THROUGH_S : 0.01"),
        ("no reading for long", "? SEEN_THROUGH_S : UNSEEN_S", "? SEEN_THROUGH_S : 99"),
        ("seen through once", "? SEEN_THROUGH_S :", "? 0.01 :"),
        ("seen through for long", "if (low_m > range_m + SAME_SURFACE_M)", "if (0)"),
        ("minimum range", "if (range_m < scan->range_min_m)", "if (0)"),
        ("field of view", "!between || gap >= radians(MAX_BEAM_GAP_DEG) ||", ""),
        ("faulty beam", "|| low_m < 0", ""),
        ("age", "> MAX_AGE_S", "> 1e9"),
    ],
    "front_coverage": [
        ("faulty beams", "if (working || faulty)", "if (working)"),
        ("shadow ahead", "shadow->off_axis_deg < CLEAR_AHEAD_DEG ||", ""),
        ("wide shadow", "shadow->width_deg > MAX_SHADOW_DEG", "0"),
        ("missing beams", "nanoseconds(COVERAGE_TIMEOUT_S)", "nanoseconds(1e3)"),
    ],
    "slip_detector": [
        ("slip", "return MOTION_NONE;", "return MOTION_UNKNOWN;"),
        ("people who keep pace", "> MIN_STATIONARY_WIDTH_M", "> 0"),
        ("follower", "return follower ?", "return 0 ?"),
        ("motion", "return MOTION_CONFIRMED;", "return MOTION_UNKNOWN;"),
    ],
    "contact_signs": [
        ("impact", "signs->sign = BOARD_IMPACT;", "signs->sign = BOARD_RESISTANCE;"),
        ("impact needs a load", "else if (pushing &&", "else if (loaded &&"),
        ("edge of a rug", "IMPACT_SPEED_FRACTION * speed_mps, MIN_IMPACT_MPS", "0, 0.04"),
        ("dead accelerometer", "return signs->accelerometer_works &&", "return"),
        ("load", "loaded || pivots", "pivots"),
        ("load baseline", "load > signs->load_mean + rises * rise", "load > 0.2"),
        ("frozen IMU", "wheels->imu_frozen || signs->last.imu_frozen", "0"),
        ("gyro against wheels", "loaded || pivots", "loaded"),
    ],
    "contact_detector": [
        ("scans veto the board", "contact_signs_dismiss(&detector->board);", ";"),
        ("board waits for the scans", "detector->sign_m <= since_m ?", "1 ?"),
        ("unconfirmed distance", "+ MAX_UNCONFIRMED_M", "+ 99"),
        ("failed probe", "return motion == MOTION_NONE;", "return false;"),
        ("probe ends", "+ MAX_PROBE_M", "+ 99"),
        ("probe ends in a turn", "> MAX_PROBE_TURN_RAD", "> 99"),
        ("straight on under load", "detector->checking = true;", ";"),
        ("soft floor", "is_soft ? length_m", "0 ? length_m"),
        ("undecided", "< MAX_PACE_KEPT_M", "< 99"),
    ],
    "wall_probe": [
        ("walls confirm", "return MOTION_CONFIRMED; bool stationary = fabs",
         "return MOTION_UNKNOWN; bool stationary = fabs"),
        ("people are no wall", "is_unbroken(points, wall)", "1"),
    ],
    "odometry": [
        ("jump", "return SPEED_MARGIN *", "return 1e9 *"),
        ("permanent jump", "counter->outlier_count == MAX_OUTLIERS", "0"),
        ("reset", "has_reset(odometry, wheels->uptime_s, stamp_ns)", "0"),
        ("frozen gyro", "wheels->imu_frozen || odometry->imu_frozen", "0"),
        ("gyro that resumes", "|| odometry->imu_frozen", ""),
        ("servo that gets power", ">= STANDING_READINGS", ">= 1000000"),
        ("wrap-around", "= remainder(value - counter->accepted, period)",
         "= value - counter->accepted"),
    ],
    "opencr": [
        ("servo speed limit", "fabs(drive.speed_mps)), max_speed_steps)",
         "fabs(drive.speed_mps)), 99)"),
        ("invalid gyro", "fabs(squared_length - 1) < QUATERNION_TOLERANCE", "1"),
        ("invalid signal", "fabs(value) < limit ?", "1 ?"),
    ],
    "opencr_driver": [
        ("command age", "< MAX_COMMAND_AGE_S", "< 1e9"),
        ("slow board", "driver->slow ? SLOW_REPLY_TIMEOUT_S", "0 ? SLOW_REPLY_TIMEOUT_S"),
        ("halt on exit", "enter_state(driver, HALT, 0);", ";"),
        ("calibration at rest", "driver->still_readings < STILL_READINGS ?", "0 ?"),
        ("corrupt reply", "block->gap && get_u32(driver->table + block->gap) != 0", "0"),
        ("wrong robot", "> MAX_SEPARATION_ERROR", "> 99"),
        ("no servos", "driver->table[OPENCR_STATUS] == STATUS_NO_SERVOS", "0"),
    ],
}

MUTATIONS = [Mutation(f"base_d/{file}.c", f"{file}: {name}", old, new)
             for file, changes in BY_FILE.items() for name, old, new in changes]
