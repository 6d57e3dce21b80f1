#include "tests/support/testbed.h"

#include "common/serial/serial.h"
#include "tests/support/unit.h"

#include <unistd.h>

#define ORIGIN_NS (1000 * NS_PER_S)
#define STEP_NS (NS_PER_S / 200)
static const struct pose START = {1, 1.5, 0};

struct testbed bed;

static FILE *create_file(const char *name, char *path, size_t size)
{
    snprintf(path, size, "%s/%s", bed.folder, name);
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    return file;
}

static void load_world(struct testbed_plan plan)
{
    char image[64], yaml[64];
    int width = (int)(10 * (plan.length_m > 0 ? plan.length_m : 4));
    int height = (int)(10 * (plan.width_m > 0 ? plan.width_m : 3));
    FILE *file = create_file("room.pgm", image, sizeof image);
    fprintf(file, "P5 %d %d 255\n", width, height);
    for (int i = 0; i < width * height; i++)
        fputc(254, file);
    fclose(file);
    file = create_file("room.yaml", yaml, sizeof yaml);
    fprintf(file, "image: room.pgm\nresolution: 0.1\norigin: [0, 0, 0]\nobstacles: [%s]\n",
            plan.obstacles ? plan.obstacles : "");
    fclose(file);
    struct error error;
    if (!world_load(&bed.world, yaml, &error))
        fail_msg("%s", error.text);
    unlink(image);
    unlink(yaml);
}

void testbed_build(struct testbed_plan plan)
{
    memset(&bed, 0, sizeof bed);
    snprintf(bed.folder, sizeof bed.folder, "/tmp/gradex-test-XXXXXX");
    assert_non_null(mkdtemp(bed.folder));
    load_world(plan);
    struct settings *settings = &bed.settings;
    struct error error;
    settings_init(settings);
    settings->sim.drift = false;
    for (size_t i = 0; i < COUNT_OF(plan.settings) && plan.settings[i]; i++)
        assert_true(strchr(plan.settings[i], '=')
                        ? settings_assign(settings, plan.settings[i], &error)
                        : settings_apply_preset(settings, plan.settings[i], &error));
    struct pose start = plan.start ? *plan.start : START;
    assert_true(simulation_set_start(&bed.world, true, &start, settings, &error));
    emulator_init(&bed.emulator, &bed.world, settings, plan.lidar ? plan.lidar : "lds02",
                  bed.folder);
    snprintf(settings->lidar.port, sizeof settings->lidar.port, "%s", bed.emulator.lidar.pty.link);
    snprintf(settings->base.port, sizeof settings->base.port, "%s", bed.emulator.board_pty.link);
    bed.body = &bed.emulator.simulation.body;
    bed.now_ns = ORIGIN_NS;
    testbed_run(0.02);
}

static void on_message(void *receiver, const struct message *message)
{
    (void)receiver;
    size_t used = strlen(bed.warnings);
    bed.scans += message->topic == TOPIC_SCAN;
    bed.wheels += message->topic == TOPIC_WHEELS;
    if (message->topic == TOPIC_EVENT && strcmp(message->event.level, "info") != 0) {
        snprintf(bed.warnings + used, sizeof bed.warnings - used, "%s\n", message->event.text);
    } else if (message->topic == TOPIC_END) {
        snprintf(bed.fault, sizeof bed.fault, "%s", message->end.fault);
    } else if (message->topic == TOPIC_CONTROL) {
        snprintf(bed.control, sizeof bed.control, "%s: %s", message->control.command,
                 message->control.reason);
    } else if (message->topic == TOPIC_ODOM) {
        double step_m = hypot(message->odom.x - bed.odom.x, message->odom.y - bed.odom.y);
        bed.max_odom_step_m = max_d(bed.max_odom_step_m, step_m);
        bed.odom = message->odom;
    } else if (message->topic == TOPIC_DRIVE) {
        bed.drive = message->drive;
    } else if (message->topic == TOPIC_PROGRESS) {
        const struct progress_message *progress = &message->progress;
        snprintf(bed.state, sizeof bed.state, "%s", progress->state);
        snprintf(bed.reason, sizeof bed.reason, "%s", progress->reason ? progress->reason : "");
        bed.obstacle =
            point_from_frame(START, (struct point){progress->obstacle_x, progress->obstacle_y});
    }
    if (bed.listener.send)
        publish(&bed.listener, message);
}

void testbed_connect(void)
{
    driver_harness_open(&bed.harness, &bed.settings, 1U << HARNESS_LIDAR | 1U << HARNESS_BASE,
                        (struct publisher){on_message});
}

void testbed_start(struct testbed_plan plan)
{
    testbed_build(plan);
    testbed_connect();
    testbed_until(bed.scans > 1 && bed.wheels > 1, 6);
}

void testbed_close(void)
{
    driver_harness_close(&bed.harness);
    emulator_free(&bed.emulator);
    world_free(&bed.world);
    assert_int_equal(rmdir(bed.folder), 0);
}

int64_t testbed_step(struct driver_harness *harness)
{
    struct error error;
    bed.now_ns += STEP_NS;
    if (!emulator_advance(&bed.emulator, bed.now_ns - ORIGIN_NS, &error))
        fail_msg("%s", error.text);
    driver_harness_service(harness, bed.now_ns);
    return bed.now_ns;
}

void testbed_run(double span_s)
{
    for (int64_t end_ns = bed.now_ns + nanoseconds(span_s); bed.now_ns < end_ns;)
        testbed_step(&bed.harness);
}

void testbed_inject(struct inject_message inject)
{
    struct error error;
    assert_true(emulator_inject(&bed.emulator, &inject, &error));
}

void testbed_drive_to(double x, double y)
{
    struct point goal = point_in_frame(START, (struct point){x, y});
    struct path_message path = {
        bed.now_ns, {(double[]){bed.odom.x, goal.x}, 2}, {(double[]){bed.odom.y, goal.y}, 2}};
    driver_harness_send(&bed.harness, &(struct message){TOPIC_PATH, bed.now_ns, .path = path});
    *bed.state = '\0';
}

void testbed_drive_at_wall(void)
{
    testbed_drive_to(50, START.y);
    testbed_until(bed.body->velocity.speed_mps > 0.195, 10);
}

double testbed_odom_error_m(void)
{
    return distance(point_from_frame(START, (struct point){bed.odom.x, bed.odom.y}),
                    position(bed.body->pose));
}
