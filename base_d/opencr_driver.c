#include "base_d/opencr_driver.h"

#include "base_d/opencr.h"
#include "common/serial/serial.h"
#include "common/util/clock.h"

#define READ_PERIOD_S 0.05
#define REPLY_S 0.1
#define CALIBRATION_S 6.0 /* the firmware answers only afterwards, and cuts it off at 5 s */
#define BOOT_S 10.0       /* it is silent for about 8 */
#define SILENCE_S 1.0
#define ASK_FOR_TOPICS_S 1.0
/* The firmware would run the last command for ever. */
#define OLDEST_COMMAND_S 0.25
/* How much faster than the board's clock ours may run. */
#define CLOCK_DRIFT 0.001
#define STILL_M (3 * WHEEL_TICK_M)
enum { STILL_READINGS = 3, CLEARING_ZEROS = 64 };

/* One request is out at a time. They start in this order; from READ on, they go round. */
enum step { PING, IDENTIFY, HALT, CALIBRATE, READ, TORQUE, BEAT, DRIVE, REST };

/* Up to release 0.2.0, all that follows FF FF FD in a reply turns into FD. A gap in the table then
 * reads as other than 0, and the pieces after the first fetch the same items in safer portions. */
static const struct piece {
    uint16_t address, count, gap;
} PIECES[] = {
    {OPENCR_MILLISECONDS, OPENCR_VELOCITY - OPENCR_MILLISECONDS, OPENCR_WHEEL_GAP},
    {OPENCR_MILLISECONDS, OPENCR_SENSOR_GAP + 4 - OPENCR_MILLISECONDS, OPENCR_SENSOR_GAP},
    {OPENCR_LEFT_TICKS, 4},
    {OPENCR_RIGHT_TICKS, 4},
    {OPENCR_TORQUE, 1},
};

struct board {
    const struct settings *settings;
    struct serial serial;
    struct rx_buffer input;
    const struct opencr_robot *robot;
    uint8_t table[OPENCR_VELOCITY]; /* our copy */
    enum step step;
    size_t piece, expected; /* bytes of data in the reply */
    int64_t deadline_ns, heard_ns, read_ns;
    bool calibrated, told_of_firmware;
    int still_readings;
    struct wheels_message wheels;
    int64_t wheels_ns;
    struct drive_message command;
    int64_t command_ns;
    bool command_waits;
    uint8_t heartbeat;
};

static void *open_board(const struct settings *settings, const struct publisher *out)
{
    if (!settings->robot.devices)
        return NULL;
    struct board *board = xcalloc(1, sizeof *board);
    board->settings = settings;
    board->serial =
        (struct serial){&SERIAL_OPENCR, settings->base.port, out, settings->robot.timeout_s};
    return board;
}

static struct dxl_packet write_byte(uint16_t address, uint8_t value)
{
    return dxl_write(OPENCR_ID, address, &value, 1);
}

static struct dxl_packet write_velocity(const struct board *board, struct drive_message drive)
{
    uint8_t data[OPENCR_VELOCITY_BYTES];
    opencr_velocity(board->robot, drive, data);
    return dxl_write(OPENCR_ID, OPENCR_VELOCITY, data, sizeof data);
}

static struct dxl_packet request_for(struct board *board, int64_t now_ns)
{
    const struct piece *piece = &PIECES[board->piece];
    bool fresh = seconds(now_ns - board->command_ns) < OLDEST_COMMAND_S;
    switch (board->step) {
    case PING:
        board->expected = 3;
        return dxl_ping(OPENCR_ID);
    case IDENTIFY:
        board->expected = OPENCR_STATUS + 1;
        return dxl_read(OPENCR_ID, 0, OPENCR_STATUS + 1);
    case READ:
        board->expected = piece->count;
        return dxl_read(OPENCR_ID, piece->address, piece->count);
    case CALIBRATE:
        return write_byte(OPENCR_CALIBRATE, 1);
    case TORQUE:
        return write_byte(OPENCR_TORQUE, 1);
    case BEAT: /* only a change counts */
        board->heartbeat = (uint8_t)(board->heartbeat % 100 + 1);
        return write_byte(OPENCR_HEARTBEAT, board->heartbeat);
    default:
        return write_velocity(board, board->step == DRIVE && fresh ? board->command
                                                                   : (struct drive_message){0, 0});
    }
}

static void begin(struct board *board, enum step step, int64_t now_ns)
{
    board->step = step;
    board->expected = 0;
    if (step == REST) {
        board->deadline_ns = board->read_ns + nanoseconds(READ_PERIOD_S);
        return;
    }
    struct dxl_packet request = request_for(board, now_ns);
    board->deadline_ns = now_ns + nanoseconds(step == CALIBRATE ? CALIBRATION_S : REPLY_S);
    serial_write(&board->serial, request.bytes, request.count);
}

static void begin_reading(struct board *board, size_t piece, int64_t now_ns)
{
    if (piece == 0)
        board->read_ns = now_ns;
    board->piece = piece;
    begin(board, READ, now_ns);
}

/* The firmware's parser has no timeout: half a packet would swallow our next ones. */
static void clear_parser(struct board *board)
{
    serial_write(&board->serial, (const uint8_t[CLEARING_ZEROS]){0}, CLEARING_ZEROS);
}

static void refuse(struct board *board, int64_t now_ns, const char *why)
{
    serial_warn(&board->serial, now_ns, "%s", why);
    serial_give_up(&board->serial, now_ns);
}

static bool identify(struct board *board, int64_t now_ns)
{
    struct error why;
    const struct opencr_robot *robot = opencr_robot(get_u32(board->table + OPENCR_ROBOT));
    double separation_m = board->settings->robot.wheel_separation_m;
    if (get_u16(board->table) != OPENCR_MODEL_NUMBER || !robot) {
        error_set(&why, "the OpenCR's firmware is not a TurtleBot3's; " OPENCR_FLASH_ADVICE);
    } else if (fabs(separation_m / robot->wheel_separation_m - 1) > 0.2) {
        error_set(&why,
                  "the OpenCR's firmware is a %s's, but robot.wheel_separation_m is %g; use "
                  "--preset %s, or flash the firmware for this robot",
                  robot->name, separation_m, robot->preset);
    } else if (board->table[OPENCR_STATUS] == 0xFF) {
        error_set(&why, "the OpenCR found no wheel servos when it started; connect the battery and "
                        "the servos, switch the power on, and press its RESET button");
    } else {
        board->robot = robot;
        return true;
    }
    refuse(board, now_ns, why.text);
    return false;
}

/* The items are up to 20 ms old. The board's own clock says how old, given its promptest reply. */
static int64_t stamp_of(const struct board *board, double uptime_s, int64_t now_ns)
{
    double step_s = uptime_s - board->wheels.uptime_s;
    int64_t stamp_ns = board->wheels_ns + nanoseconds(step_s * (1 + CLOCK_DRIFT));
    bool follows = step_s > 0 && stamp_ns > board->read_ns - nanoseconds(SILENCE_S);
    return follows && stamp_ns < now_ns ? stamp_ns : now_ns;
}

/* The calibration takes any motion for the gyro's bias. */
static enum step settle(struct board *board, const struct wheels_message *wheels)
{
    bool still = fabs(wheels->left_m - board->wheels.left_m) < STILL_M &&
                 fabs(wheels->right_m - board->wheels.right_m) < STILL_M;
    board->still_readings = still ? board->still_readings + 1 : 0;
    board->wheels = *wheels;
    return board->still_readings < STILL_READINGS ? REST : CALIBRATE;
}

static enum step take_reading(struct board *board, int64_t now_ns)
{
    struct wheels_message wheels;
    if (!opencr_wheels(board->table, &wheels)) {
        serial_warn(&board->serial, now_ns,
                    "the OpenCR's gyro gives nonsense; press its RESET button");
        return HALT;
    }
    if (wheels.uptime_s == board->wheels.uptime_s)
        return REST;
    if (!board->calibrated)
        return settle(board, &wheels);
    board->wheels_ns = stamp_of(board, wheels.uptime_s, now_ns);
    board->wheels = wheels;
    publish(board->serial.out, &(struct message){TOPIC_WHEELS, board->wheels_ns, .wheels = wheels});
    if (!wheels.torque_off) {
        serial_mark_alive(&board->serial, now_ns);
        return REST;
    }
    if (wheels.battery_v < OPENCR_CUT_OFF_V)
        serial_warn(&board->serial, now_ns,
                    "the battery is flat, and the OpenCR has cut the wheels' power; charge it");
    return wheels.battery_v < OPENCR_CUT_OFF_V ? REST : TORQUE;
}

static void take_piece(struct board *board, const struct dxl_reply *reply, int64_t now_ns)
{
    const struct piece *piece = &PIECES[board->piece];
    memcpy(board->table + piece->address, reply->data, piece->count);
    bool corrupt = piece->gap && get_u32(board->table + piece->gap) != 0;
    if (corrupt && !board->told_of_firmware)
        publish_event(board->serial.out, now_ns, "info",
                      "the OpenCR's firmware corrupts some replies, which are read "
                      "again; " OPENCR_FLASH_ADVICE);
    board->told_of_firmware |= corrupt;
    bool whole = board->piece == 0 ? !corrupt : board->piece + 1 == COUNT_OF(PIECES);
    if (whole)
        begin(board, take_reading(board, now_ns), now_ns);
    else if (corrupt && board->piece > 0)
        begin(board, REST, now_ns);
    else
        begin_reading(board, board->piece + 1, now_ns);
}

/* A reply does not say what it answers, so a late one is known only by its size. A corrupt one
 * can be a little too long, as only its first stuffing can be told from the data. */
static bool is_awaited(const struct board *board, const struct dxl_reply *reply)
{
    size_t slack = board->step == READ && PIECES[board->piece].gap ? 8 : 0;
    return board->step != REST && reply->id == OPENCR_ID && (reply->error & 0x7F) == 0 &&
           reply->count >= board->expected && reply->count <= board->expected + slack;
}

static void take_reply(struct board *board, const struct dxl_reply *reply, int64_t now_ns)
{
    board->heard_ns = now_ns;
    board->calibrated |= board->step == CALIBRATE;
    if (board->step == READ) {
        take_piece(board, reply, now_ns);
    } else if (board->step == IDENTIFY) {
        memcpy(board->table, reply->data, reply->count);
        if (identify(board, now_ns))
            begin(board, HALT, now_ns);
    } else if (board->step == PING) {
        begin(board, IDENTIFY, now_ns);
    } else {
        begin(board, board->step == BEAT ? DRIVE : REST, now_ns);
    }
}

static void ping_again(struct board *board, int64_t now_ns)
{
    static const uint8_t list_topics[] = {0xFF, 0xFE, 0x00, 0x00, 0xFF, 0x00, 0x00, 0xFF};
    double silent_s = seconds(now_ns - board->heard_ns);
    if (silent_s > ASK_FOR_TOPICS_S)
        serial_write(&board->serial, list_topics, sizeof list_topics);
    clear_parser(board);
    begin(board, PING, now_ns);
    if (silent_s > BOOT_S) {
        serial_warn(&board->serial, now_ns,
                    "the OpenCR does not answer; press its RESET button, try another USB "
                    "cable, or " OPENCR_FLASH_ADVICE);
        serial_close(&board->serial);
    }
}

static void take_timeout(struct board *board, int64_t now_ns)
{
    if (board->step == REST) {
        begin_reading(board, 0, now_ns);
    } else if (board->step <= HALT) {
        ping_again(board, now_ns);
    } else if (seconds(now_ns - board->heard_ns) > SILENCE_S) {
        serial_warn(&board->serial, now_ns, "the OpenCR has stopped answering; reconnecting");
        serial_close(&board->serial);
    } else {
        clear_parser(board);
        begin_reading(board, 0, now_ns);
    }
}

static void listen_to_board(struct board *board, int64_t now_ns)
{
    struct rx_buffer *input = &board->input;
    input->count += serial_read(&board->serial, input->at + input->count,
                                sizeof input->at - input->count, now_ns);
    struct dxl_reply reply;
    while (dxl_take_reply(input, &reply))
        if (is_awaited(board, &reply))
            take_reply(board, &reply, now_ns);
    if (board->step == PING && opencr_speaks_rosserial(input->at, input->count)) {
        refuse(board, now_ns, "the OpenCR has the ROS 1 firmware; " OPENCR_FLASH_ADVICE);
        input->count = 0;
        board->heard_ns = now_ns;
    }
}

/* The heartbeat goes out only with a command, so the firmware stops the wheels if the core does. */
static void service(void *device, int64_t now_ns)
{
    struct board *board = device;
    if (serial_poll(&board->serial, now_ns)) {
        board->input.count = 0;
        board->heard_ns = now_ns;
        ping_again(board, now_ns);
    }
    listen_to_board(board, now_ns);
    if (!board->serial.port) {
        board->command_waits = false;
        board->deadline_ns = board->serial.retry_ns;
    } else if (board->step == REST && board->command_waits) {
        board->command_waits = false;
        begin(board, BEAT, now_ns);
    } else if (now_ns >= board->deadline_ns) {
        take_timeout(board, now_ns);
    }
}

static int wait_on(void *device, int *timeout_ms)
{
    const struct board *board = device;
    bool ready = board->step == REST && board->command_waits;
    *timeout_ms = ready ? 0 : (int)min_d(*timeout_ms, ms_until(board->deadline_ns));
    return board->serial.port ? board->serial.fd : -1;
}

static void take_command(void *device, const struct message *message)
{
    struct board *board = device;
    if (message->topic != TOPIC_DRIVE)
        return;
    board->command = message->drive;
    board->command_ns = message->stamp_ns;
    board->command_waits = true;
}

static void close_board(void *device)
{
    struct board *board = device;
    if (board->robot)
        begin(board, HALT, 0);
    serial_close(&board->serial);
    free(board);
}

const struct device BOARD_DEVICE = {open_board,   wait_on,     service,
                                    take_command, close_board, TOPIC_BIT(WHEELS)};
