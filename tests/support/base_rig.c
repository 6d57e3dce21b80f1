#include "tests/support/base_rig.h"

#include "base_d/base.h"
#include "common/messages/scan.h"

#include <string.h>

#define RANGE_MAX_M 3.5
#define RELEASE_GAP_M 0.025 /* a touch lasts until the gap is wider than one step */
#define ROLLING_LOAD 0.1
#define PUSHING_LOAD 0.25
enum { BEAMS = 360 };

struct base_rig rig;

static void on_message(void *receiver, const struct message *message)
{
    (void)receiver;
    size_t used = strlen(rig.events);
    if (message->topic == TOPIC_EVENT) {
        snprintf(rig.events + used, sizeof rig.events - used, "[%s] %s\n", message->event.code,
                 message->event.text);
    } else if (message->topic == TOPIC_DRIVE) {
        rig.drive = message->drive;
    } else if (message->topic == TOPIC_ODOM) {
        rig.odom = message->odom;
    } else if (message->topic == TOPIC_CONTROL) {
        snprintf(rig.control, sizeof rig.control, "%s", message->control.command);
    } else if (message->topic == TOPIC_END) {
        snprintf(rig.fault, sizeof rig.fault, "%s", message->end.fault);
    } else if (message->topic == TOPIC_PROGRESS) {
        const char *reason = message->progress.reason;
        snprintf(rig.state, sizeof rig.state, "%s", message->progress.state);
        snprintf(rig.reason, sizeof rig.reason, "%s", reason ? reason : "");
    }
}

void rig_start(int64_t seed)
{
    if (rig.core)
        BASE_STAGE.destroy(rig.core);
    free(rig.boxes.at);
    rig = (struct base_rig){
        .range_min_m = 0.12, .now_ns = 100 * NS_PER_S, .random = random_seeded(seed, "rig")};
    settings_init(&rig.settings);
}

/* The core is created at its first use, so that a test can change the settings before. */
void rig_deliver(struct message message)
{
    static const struct publisher out = {on_message, .stage = "base_d"};
    if (!rig.core)
        rig.core = BASE_STAGE.create(&rig.settings, &out);
    message.stamp_ns += rig.now_ns;
    if (!(rig.missing >> message.topic & 1))
        BASE_STAGE.on_message(rig.core, &message);
}

struct rig_box *rig_add_box(struct rig_box box)
{
    LIST_ADD(&rig.boxes, box);
    return &rig.boxes.at[rig.boxes.count - 1];
}

void rig_add_corridor(double half_width_m)
{
    rig_add_box((struct rig_box){-50, half_width_m, 50, half_width_m + 1});
    rig_add_box((struct rig_box){-50, -half_width_m - 1, 50, -half_width_m});
}

void rig_drive_to(double x, double y, double yaw)
{
    if (!rig.steps)
        rig_run(2 * RIG_STEP_S);
    struct path_message path = {rig.now_ns,
                                {(double[]){rig.pose.x + rig.pose_error.x, x}, 2},
                                {(double[]){rig.pose.y + rig.pose_error.y, y}, 2},
                                {(double[]){rig.pose.yaw, yaw}, 2}};
    rig_deliver((struct message){TOPIC_PATH, .path = path});
    *rig.state = '\0';
}

static bool touches_box(struct point centre, double gap_m)
{
    for (size_t i = 0; i < rig.boxes.count; i++) {
        struct rig_box box = rig.boxes.at[i];
        struct point nearest = {clamp(centre.x, box.x0, box.x1), clamp(centre.y, box.y0, box.y1)};
        if (distance(centre, nearest) < rig.settings.robot.radius_m + gap_m)
            return true;
    }
    return false;
}

static void move_body(double travel_m, double turn_rad)
{
    struct pose next = pose_after_arc(rig.pose, travel_m * (1 - rig.slip), turn_rad);
    bool blocked = touches_box(position(next), 0);
    rig.touches += blocked && !rig.touching;
    rig.touching = blocked || (rig.touching && touches_box(position(next), RELEASE_GAP_M));
    if (blocked) {
        rig.spun_m += fabs(travel_m);
        rig.pose_error.x += next.x - rig.pose.x; /* as for a mapper in a corridor along x */
        next = (struct pose){rig.pose.x, rig.pose.y, next.yaw};
    }
    for (size_t i = 0; i < rig.boxes.count; i++) {
        struct rig_box *box = &rig.boxes.at[i];
        double shift_m = box->keeps_pace ? next.x - rig.pose.x : 0;
        box->x0 += shift_m;
        box->x1 += shift_m;
    }
    rig.pose = next;
}

static void move(void)
{
    double travel_m = rig.drive.speed_mps * RIG_STEP_S,
           wheels_rad = rig.drive.turn_rps * RIG_STEP_S;
    move_body(travel_m, wheels_rad * (1 - rig.turn_slip) + rig.yaw_rate_rad_s * RIG_STEP_S);
    rig.wheels.left_m += travel_m - wheels_rad * rig.settings.robot.wheel_separation_m / 2;
    rig.wheels.right_m += travel_m + wheels_rad * rig.settings.robot.wheel_separation_m / 2;
    rig.wheels.yaw = rig.pose.yaw;
    double speed_mps = rig.touching ? 0 : rig.drive.speed_mps * (1 - rig.slip);
    double load = ROLLING_LOAD + rig.extra_load + PUSHING_LOAD * rig.touching +
                  0.01 * random_normal(&rig.random);
    rig.wheels.left_load = rig.wheels.right_load = rig.has_load ? load : 0;
    double acceleration_mps2 =
        (speed_mps - rig.speed_mps) / RIG_STEP_S + 0.1 * random_normal(&rig.random);
    rig.wheels.acceleration_mps2 = rig.has_accelerometer ? acceleration_mps2 : 0;
    rig.speed_mps = speed_mps;
}

static double measure_range(double angle_rad)
{
    double c = cos(angle_rad), s = sin(angle_rad), range_m = INFINITY, miss_probability = 0;
    for (size_t i = 0; i < rig.boxes.count; i++) {
        struct rig_box box = rig.boxes.at[i];
        double x0 = (box.x0 - rig.pose.x) / c, x1 = (box.x1 - rig.pose.x) / c;
        double y0 = (box.y0 - rig.pose.y) / s, y1 = (box.y1 - rig.pose.y) / s;
        double entry_m = max_d(min_d(x0, x1), min_d(y0, y1));
        double exit_m = min_d(max_d(x0, x1), max_d(y0, y1));
        if (!box.hidden && entry_m > 0 && entry_m <= exit_m && entry_m < range_m) {
            range_m = entry_m;
            miss_probability = box.miss_probability;
        }
    }
    if (range_m > RANGE_MAX_M || range_m < rig.range_min_m ||
        random_between(&rig.random, 0, 1) < miss_probability)
        return RANGE_NO_READING;
    return range_m + 0.01 * max_d(range_m, 1) * random_normal(&rig.random);
}

/* Like a mapper, the rig reports the true pose with each scan. */
static void deliver_scan(void)
{
    float bearings[BEAMS], ranges[BEAMS];
    size_t count = 0;
    for (size_t i = 0; i < rig.boxes.count; i++)
        if (rig.boxes.at[i].hidden_probability > 0)
            rig.boxes.at[i].hidden =
                random_between(&rig.random, 0, 1) < rig.boxes.at[i].hidden_probability;
    for (int i = 0; i < BEAMS; i++) {
        double bearing_deg = i + 0.5 - BEAMS / 2.0;
        if (fabs(bearing_deg) > rig.settings.lidar.fov_deg / 2)
            continue;
        bearings[count] = (float)radians(bearing_deg);
        ranges[count++] = rig.faulty_ahead && fabs(bearing_deg) < 20
                              ? RANGE_FAULTY
                              : (float)measure_range(rig.pose.yaw + radians(bearing_deg));
    }
    rig_deliver((struct message){
        TOPIC_SCAN,
        .scan = {0, 0, rig.range_min_m, RANGE_MAX_M, {bearings, count}, {ranges, count}}});
    struct pose_message pose = {rig.pose.x + rig.pose_error.x,
                                rig.pose.y + rig.pose_error.y,
                                rig.pose.yaw,
                                rig.odom.x,
                                rig.odom.y,
                                rig.odom.yaw};
    pose.epoch = rig.epoch;
    rig_deliver((struct message){TOPIC_POSE, .pose = pose});
    rig_deliver((struct message){TOPIC_MISSION, .mission = {"exploring"}});
}

void rig_step(void)
{
    rig.now_ns += nanoseconds(RIG_STEP_S);
    move();
    rig_deliver((struct message){TOPIC_WHEELS, .wheels = rig.wheels});
    if (rig.steps++ % 2 == 0)
        deliver_scan();
    BASE_STAGE.update(rig.core);
}

void rig_run(double span_s)
{
    for (int64_t end_ns = rig.now_ns + nanoseconds(span_s); rig.now_ns < end_ns;)
        rig_step();
}

bool rig_is(const char *state)
{
    return strcmp(rig.state, state) == 0;
}
