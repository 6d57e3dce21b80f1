#include "base_d/opencr_driver.h"

#include "base_d/opencr.h"
#include "base_d/servo_monitor.h"
#include "common/serial/serial.h"
#include "common/util/clock.h"

#include <assert.h>

#define READ_PERIOD_S 0.05
#define REPLY_TIMEOUT_S 0.1
/* While a servo does not answer, each reply takes 0.55 s. Faster retries would only queue up. */
#define SLOW_REPLY_TIMEOUT_S 0.7
/* The firmware replies only after the calibration, which it ends after at most 5 s. */
#define CALIBRATION_TIMEOUT_S 6.0
#define BOOT_TIMEOUT_S 10.0 /* the board is silent for about 8 s while it boots */
#define SILENCE_TIMEOUT_S 1.0
#define ROS1_PROBE_AFTER_S 1.0
/* An older command is replaced by zero, because the firmware would run the last command forever. */
#define MAX_COMMAND_AGE_S 0.25
/* The fraction by which the host's clock may run faster than the board's. */
#define CLOCK_DRIFT 0.001
/* The robot is at rest if each wheel moves less than this, STILL_READINGS times in a row. */
#define STILL_M (3 * WHEEL_TICK_M)
/* A larger relative error in the wheel separation means that the firmware is for another robot. */
#define MAX_SEPARATION_ERROR 0.2
enum {
    STILL_READINGS = 3,
    CLEARING_ZEROS = 64,      /* more than the longest request */
    PING_REPLY_BYTES = 3,     /* the model number and the firmware version */
    MAX_EXTRA_BYTES = 8,      /* in a reply that old firmware has corrupted */
    STATUS_NO_SERVOS = 0xFF,  /* at OPENCR_STATUS */
    ERROR_NUMBER_MASK = 0x7F, /* the top bit of a reply's error byte is only an alert flag */
};

/* Each state but IDLE sends one request and waits for the reply. Start-up goes through them in this
 * order, and the states from READ onwards repeat. */
enum driver_state { PING, IDENTIFY, HALT, CALIBRATE, READ, TORQUE, HEARTBEAT, DRIVE, IDLE };

/* The parts of the control table to read. Normally the first block is enough. Firmware up to
 * release 0.2.0 turns every byte after FF FF FD in a reply into FD. The unused address `gap` then
 * reads as non-zero, and the other blocks fetch the same items in smaller, safer parts. */
static const struct table_block {
    uint16_t address, count, gap;
} BLOCKS[] = {
    {OPENCR_MILLISECONDS, OPENCR_VELOCITY - OPENCR_MILLISECONDS, OPENCR_WHEEL_GAP},
    {OPENCR_MILLISECONDS, OPENCR_SENSOR_GAP + 4 - OPENCR_MILLISECONDS, OPENCR_SENSOR_GAP},
    {OPENCR_LEFT_LOAD, 4},
    {OPENCR_RIGHT_LOAD, 4},
    {OPENCR_LEFT_TICKS, 4},
    {OPENCR_RIGHT_TICKS, 4},
    {OPENCR_TORQUE, 1},
};

struct opencr_driver {
    const struct settings *settings;
    struct serial serial;
    struct rx_buffer input;
    const struct opencr_robot *robot;
    uint8_t table[OPENCR_VELOCITY]; /* the local copy of the control table */
    enum driver_state state;
    size_t block;          /* the index in BLOCKS that is being read */
    size_t expected_bytes; /* of data in the reply */
    int64_t deadline_ns, last_reply_ns, read_ns, request_ns;
    bool slow; /* the last reply was late, or did not come */
    struct servo_monitor servos;
    uint8_t imu[OPENCR_SENSOR_GAP - OPENCR_GYRO]; /* that part of the last reading */
    bool calibrated, firmware_reported;
    int still_readings;
    struct wheels_message wheels;
    int64_t wheels_ns;
    struct drive_message command;
    int64_t command_ns;
    bool command_pending;
    uint8_t heartbeat;
};

static void *open_driver(const struct settings *settings, const struct publisher *out)
{
    if (!settings->robot.devices)
        return NULL;
    struct opencr_driver *driver = xcalloc(1, sizeof *driver);
    driver->settings = settings;
    driver->serial =
        (struct serial){&SERIAL_OPENCR, settings->base.port, out, settings->robot.patience_s};
    return driver;
}

static struct dynamixel_packet write_byte(uint16_t address, uint8_t value)
{
    return dynamixel_write(OPENCR_ID, address, &value, 1);
}

static struct dynamixel_packet write_velocity(const struct opencr_driver *driver,
                                              struct drive_message drive)
{
    assert(driver->robot);
    uint8_t data[OPENCR_VELOCITY_BYTES];
    opencr_encode_velocity(driver->robot, drive, data);
    return dynamixel_write(OPENCR_ID, OPENCR_VELOCITY, data, sizeof data);
}

static struct dynamixel_packet request_for(struct opencr_driver *driver, int64_t now_ns)
{
    assert(driver->block < COUNT_OF(BLOCKS));
    const struct table_block *block = &BLOCKS[driver->block];
    bool fresh = seconds(now_ns - driver->command_ns) < MAX_COMMAND_AGE_S;
    switch (driver->state) {
    case PING:
        driver->expected_bytes = PING_REPLY_BYTES;
        return dynamixel_ping(OPENCR_ID);
    case IDENTIFY:
        driver->expected_bytes = OPENCR_STATUS + 1;
        return dynamixel_read(OPENCR_ID, 0, OPENCR_STATUS + 1);
    case READ:
        driver->expected_bytes = block->count;
        return dynamixel_read(OPENCR_ID, block->address, block->count);
    case CALIBRATE:
        return write_byte(OPENCR_CALIBRATE, 1);
    case TORQUE:
        return write_byte(OPENCR_TORQUE, 1);
    case HEARTBEAT: /* the firmware needs a new value each time */
        driver->heartbeat = (uint8_t)(driver->heartbeat % 100 + 1);
        return write_byte(OPENCR_HEARTBEAT, driver->heartbeat);
    default:
        return write_velocity(driver, driver->state == DRIVE && fresh
                                          ? driver->command
                                          : (struct drive_message){0, 0});
    }
}

static void enter_state(struct opencr_driver *driver, enum driver_state state, int64_t now_ns)
{
    driver->state = state;
    driver->expected_bytes = 0;
    if (state == IDLE) {
        driver->deadline_ns = driver->read_ns + nanoseconds(READ_PERIOD_S);
        return;
    }
    struct dynamixel_packet request = request_for(driver, now_ns);
    double timeout_s = driver->slow ? SLOW_REPLY_TIMEOUT_S : REPLY_TIMEOUT_S;
    driver->request_ns = now_ns;
    driver->deadline_ns =
        now_ns + nanoseconds(state == CALIBRATE ? CALIBRATION_TIMEOUT_S : timeout_s);
    serial_write(&driver->serial, request.bytes, request.count);
}

static void begin_reading(struct opencr_driver *driver, size_t block, int64_t now_ns)
{
    if (block == 0)
        driver->read_ns = now_ns;
    driver->block = block;
    enter_state(driver, READ, now_ns);
}

/* Sends zeros to complete any partial packet. The firmware's parser has no timeout, so it would
 * take the next requests as the rest of that packet. */
static void clear_parser(struct opencr_driver *driver)
{
    serial_write(&driver->serial, (const uint8_t[CLEARING_ZEROS]){0}, CLEARING_ZEROS);
}

static void reject_board(struct opencr_driver *driver, int64_t now_ns, const char *why)
{
    serial_warn(&driver->serial, now_ns, "%s", why);
    serial_give_up(&driver->serial, now_ns);
}

static bool identify(struct opencr_driver *driver, int64_t now_ns)
{
    struct error why;
    const struct opencr_robot *robot = opencr_robot(get_u32(driver->table + OPENCR_ROBOT));
    double separation_m = driver->settings->robot.wheel_separation_m;
    if (get_u16(driver->table) != OPENCR_MODEL_NUMBER || !robot) {
        error_set(&why, "the OpenCR's firmware is not for a TurtleBot3; " OPENCR_FLASH_ADVICE);
    } else if (fabs(separation_m / robot->wheel_separation_m - 1) > MAX_SEPARATION_ERROR) {
        error_set(&why,
                  "the OpenCR's firmware is for a %s, but robot.wheel_separation_m is %g; use "
                  "--preset %s, or flash the firmware for this robot",
                  robot->name, separation_m, robot->preset);
    } else if (driver->table[OPENCR_STATUS] == STATUS_NO_SERVOS) {
        error_set(&why, "the OpenCR found no wheel servos when it started; connect the battery and "
                        "the servos, switch the power on, and press its RESET button");
    } else {
        driver->robot = robot;
        return true;
    }
    reject_board(driver, now_ns, why.text);
    return false;
}

/* Estimates when a reading was measured; the table's values are up to 20 ms old. The stamp advances
 * with the board's own clock but never passes `now_ns`, so the reply with the least delay sets the
 * offset between the two clocks. */
static int64_t measurement_time(const struct opencr_driver *driver, double uptime_s, int64_t now_ns)
{
    double step_s = uptime_s - driver->wheels.uptime_s;
    int64_t stamp_ns = driver->wheels_ns + nanoseconds(step_s * (1 + CLOCK_DRIFT));
    bool continuous = step_s > 0 && stamp_ns > driver->read_ns - nanoseconds(SILENCE_TIMEOUT_S);
    return continuous && stamp_ns < now_ns ? stamp_ns : now_ns;
}

/* The calibration must wait until the robot is at rest, or it would record the motion as gyro
 * bias. */
static enum driver_state wait_for_standstill(struct opencr_driver *driver,
                                             const struct wheels_message *wheels)
{
    bool still = fabs(wheels->left_m - driver->wheels.left_m) < STILL_M &&
                 fabs(wheels->right_m - driver->wheels.right_m) < STILL_M;
    driver->still_readings = still ? driver->still_readings + 1 : 0;
    driver->wheels = *wheels;
    return driver->still_readings < STILL_READINGS ? IDLE : CALIBRATE;
}

/* The noise of a working IMU changes its values in every reading. */
static bool is_imu_frozen(struct opencr_driver *driver)
{
    bool frozen = memcmp(driver->imu, driver->table + OPENCR_GYRO, sizeof driver->imu) == 0;
    memcpy(driver->imu, driver->table + OPENCR_GYRO, sizeof driver->imu);
    return frozen;
}

/* A battery can be changed and a cable pushed back in, so only an overload ends the run at once. */
static void check_servos(struct opencr_driver *driver, struct wheels_message *wheels,
                         int64_t now_ns)
{
    struct serial *serial = &driver->serial;
    if (servo_monitor_update(&driver->servos, wheels, driver->slow, now_ns, serial->out,
                             &serial->last_warning) &&
        driver->servos.state == SERVOS_OVERLOADED)
        serial_give_up(serial, now_ns);
    wheels->torque_off = driver->servos.state != SERVOS_ON;
}

/* Publishes a complete reading of the table, and returns the next state. */
static enum driver_state on_table_read(struct opencr_driver *driver, int64_t now_ns)
{
    struct wheels_message wheels;
    if (!opencr_decode_wheels(driver->table, &wheels)) {
        serial_warn(&driver->serial, now_ns,
                    "the OpenCR's gyro gives invalid values; press its RESET button");
        return HALT;
    }
    if (wheels.uptime_s == driver->wheels.uptime_s)
        return IDLE;
    wheels.imu_frozen = is_imu_frozen(driver);
    check_servos(driver, &wheels, now_ns);
    enum driver_state next = driver->servos.state == SERVOS_OFF ? TORQUE : IDLE;
    if (!driver->calibrated)
        return wheels.torque_off ? next : wait_for_standstill(driver, &wheels);
    driver->wheels_ns = measurement_time(driver, wheels.uptime_s, now_ns);
    driver->wheels = wheels;
    publish(driver->serial.out,
            &(struct message){TOPIC_WHEELS, driver->wheels_ns, .wheels = wheels});
    if (!wheels.torque_off)
        serial_mark_alive(&driver->serial, now_ns);
    return next;
}

static void on_block(struct opencr_driver *driver, const struct dynamixel_reply *reply,
                     int64_t now_ns)
{
    const struct table_block *block = &BLOCKS[driver->block];
    memcpy(driver->table + block->address, reply->data, block->count);
    bool corrupt = block->gap && get_u32(driver->table + block->gap) != 0;
    if (corrupt && !driver->firmware_reported)
        publish_event(driver->serial.out, now_ns, "info",
                      "the OpenCR's firmware corrupts some replies, which are read "
                      "again; " OPENCR_FLASH_ADVICE);
    driver->firmware_reported |= corrupt;
    bool complete = driver->block == 0 ? !corrupt : driver->block + 1 == COUNT_OF(BLOCKS);
    if (complete)
        enter_state(driver, on_table_read(driver, now_ns), now_ns);
    else if (corrupt && driver->block > 0)
        enter_state(driver, IDLE, now_ns);
    else
        begin_reading(driver, driver->block + 1, now_ns);
}

/* A reply does not name its request, so a late reply can be recognised only by its size. A corrupt
 * reply can be slightly too long, because only its first stuffing byte can be told from data. */
static bool is_expected_reply(const struct opencr_driver *driver,
                              const struct dynamixel_reply *reply)
{
    size_t slack = driver->state == READ && BLOCKS[driver->block].gap ? MAX_EXTRA_BYTES : 0;
    return driver->state != IDLE && reply->id == OPENCR_ID &&
           (reply->error & ERROR_NUMBER_MASK) == 0 && reply->count >= driver->expected_bytes &&
           reply->count <= driver->expected_bytes + slack;
}

static void on_reply(struct opencr_driver *driver, const struct dynamixel_reply *reply,
                     int64_t now_ns)
{
    driver->slow =
        driver->state != CALIBRATE && seconds(now_ns - driver->request_ns) > REPLY_TIMEOUT_S;
    driver->calibrated |= driver->state == CALIBRATE;
    if (driver->state == READ) {
        on_block(driver, reply, now_ns);
    } else if (driver->state == IDENTIFY) {
        memcpy(driver->table, reply->data, reply->count);
        if (identify(driver, now_ns))
            enter_state(driver, HALT, now_ns);
    } else if (driver->state == PING) {
        enter_state(driver, IDENTIFY, now_ns);
    } else {
        enter_state(driver, driver->state == HEARTBEAT ? DRIVE : IDLE, now_ns);
    }
}

/* After a silence, this also sends a rosserial request, which only the ROS 1 firmware answers. */
static void ping_again(struct opencr_driver *driver, int64_t now_ns)
{
    static const uint8_t list_topics[] = {0xFF, 0xFE, 0x00, 0x00, 0xFF, 0x00, 0x00, 0xFF};
    double silent_s = seconds(now_ns - driver->last_reply_ns);
    if (silent_s > ROS1_PROBE_AFTER_S)
        serial_write(&driver->serial, list_topics, sizeof list_topics);
    clear_parser(driver);
    enter_state(driver, PING, now_ns);
    if (silent_s > BOOT_TIMEOUT_S) {
        serial_warn(&driver->serial, now_ns,
                    "the OpenCR does not answer; press its RESET button, try another USB "
                    "cable, or " OPENCR_FLASH_ADVICE);
        serial_close(&driver->serial);
    }
}

static void on_timeout(struct opencr_driver *driver, int64_t now_ns)
{
    driver->slow |= driver->state != IDLE;
    if (driver->state == IDLE) {
        begin_reading(driver, 0, now_ns);
    } else if (driver->state <= HALT) {
        ping_again(driver, now_ns);
    } else if (seconds(now_ns - driver->last_reply_ns) > SILENCE_TIMEOUT_S) {
        serial_warn(&driver->serial, now_ns, "the OpenCR has stopped answering; reconnecting");
        serial_close(&driver->serial);
    } else {
        clear_parser(driver);
        begin_reading(driver, 0, now_ns);
    }
}

static void read_replies(struct opencr_driver *driver, int64_t now_ns)
{
    struct rx_buffer *input = &driver->input;
    input->count += serial_read(&driver->serial, input->at + input->count,
                                sizeof input->at - input->count, now_ns);
    struct dynamixel_reply reply;
    while (dynamixel_next_reply(input, &reply)) {
        if (reply.id == OPENCR_ID && (reply.error & ERROR_NUMBER_MASK) == 0)
            driver->last_reply_ns = now_ns;
        if (is_expected_reply(driver, &reply))
            on_reply(driver, &reply, now_ns);
        else if (driver->slow && driver->state != IDLE && driver->state != CALIBRATE)
            /* The board is still answering earlier requests. */
            driver->deadline_ns = now_ns + nanoseconds(SLOW_REPLY_TIMEOUT_S);
    }
    if (driver->state == PING && opencr_is_rosserial(input->at, input->count)) {
        reject_board(driver, now_ns, "the OpenCR has the ROS 1 firmware; " OPENCR_FLASH_ADVICE);
        input->count = 0;
        driver->last_reply_ns = now_ns;
    }
}

/* The heartbeat is sent only together with a command. If the core stops sending commands, the
 * firmware therefore stops the wheels. */
static void service(void *device, int64_t now_ns)
{
    struct opencr_driver *driver = device;
    if (serial_poll(&driver->serial, now_ns)) {
        driver->input.count = 0;
        driver->last_reply_ns = now_ns;
        ping_again(driver, now_ns);
    }
    read_replies(driver, now_ns);
    if (!driver->serial.port) {
        driver->command_pending = false;
        driver->deadline_ns = driver->serial.retry_ns;
    } else if (driver->state == IDLE && driver->command_pending) {
        driver->command_pending = false;
        enter_state(driver, driver->wheels.torque_off ? HALT : HEARTBEAT, now_ns);
    } else if (now_ns >= driver->deadline_ns) {
        on_timeout(driver, now_ns);
    }
}

static int prepare_wait(void *device, int *timeout_ms)
{
    const struct opencr_driver *driver = device;
    bool ready = driver->state == IDLE && driver->command_pending;
    *timeout_ms = ready ? 0 : (int)min_d(*timeout_ms, ms_until(driver->deadline_ns));
    return driver->serial.port ? driver->serial.fd : -1;
}

static void on_command(void *device, const struct message *message)
{
    struct opencr_driver *driver = device;
    if (message->topic != TOPIC_DRIVE)
        return;
    driver->command = message->drive;
    driver->command_ns = message->stamp_ns;
    driver->command_pending = true;
}

static void close_driver(void *device)
{
    struct opencr_driver *driver = device;
    if (driver->robot)
        enter_state(driver, HALT, 0);
    serial_close(&driver->serial);
    free(driver);
}

const struct device OPENCR_DEVICE = {open_driver, prepare_wait, service,
                                     on_command,  close_driver, TOPIC_BIT(WHEELS)};
