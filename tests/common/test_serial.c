/* Tests the serial ports on pseudo-terminals. These have no USB ids, so this file replaces
 * libserialport's look-up functions with a list of fake USB devices. */
#include "common/serial/serial.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

#include <fcntl.h>
#include <libserialport.h>
#include <poll.h>
#include <termios.h>
#include <unistd.h>

enum { WAIT_MS = 5000 };

static struct sp_port {
    char *path; /* NULL after the last device */
    const struct serial_kind *kind;
} devices[3];

enum sp_return sp_list_ports(struct sp_port ***list)
{
    static struct sp_port *listed[COUNT_OF(devices) + 1];
    for (size_t i = 0; i < COUNT_OF(devices); i++)
        listed[i] = devices[i].path ? &devices[i] : NULL;
    *list = listed;
    return SP_OK;
}

enum sp_return sp_get_port_by_name(const char *name, struct sp_port **port)
{
    for (size_t i = 0; i < COUNT_OF(devices) && devices[i].path; i++) {
        if (strcmp(name, devices[i].path) == 0) {
            *port = &devices[i];
            return SP_OK;
        }
    }
    return SP_ERR_ARG;
}

char *sp_get_port_name(const struct sp_port *port)
{
    return port->path;
}

enum sp_return sp_get_port_usb_vid_pid(const struct sp_port *port, int *vendor, int *product)
{
    *vendor = port->kind == &SERIAL_LIDAR ? 0x10c4 : 0x0483;
    *product = port->kind == &SERIAL_LIDAR ? 0xea60 : 0x5740;
    return SP_OK;
}

void sp_free_port(struct sp_port *port)
{
    (void)port;
}

void sp_free_port_list(struct sp_port **list)
{
    (void)list;
}

static void assert_refused(const struct serial_kind *kind, const char *wanted, const char *why)
{
    struct error error;
    assert_false(serial_open(&(struct serial){kind, wanted}, &error));
    assert_mentions(error.text, why);
}

TEST(ports_are_found_by_their_usb_ids_and_never_guessed)
{
    testbed_build((struct testbed_plan){0});
    assert_refused(&SERIAL_LIDAR, "auto", "no serial port has the USB id 10c4:ea60");
    devices[0] = (struct sp_port){realpath(bed.settings.base.port, NULL), &SERIAL_OPENCR};
    devices[1] = (struct sp_port){realpath(bed.settings.lidar.port, NULL), &SERIAL_LIDAR};
    assert_refused(&SERIAL_LIDAR, bed.settings.base.port, "has the USB id of the OpenCR");
    snprintf(bed.settings.lidar.port, sizeof bed.settings.lidar.port, "auto");
    snprintf(bed.settings.base.port, sizeof bed.settings.base.port, "auto");
    testbed_connect();
    testbed_until(bed.scans && bed.wheels, 4);
    devices[2] = devices[1];
    assert_refused(&SERIAL_LIDAR, "auto", "could both be the lidar");
    testbed_close();
    free(devices[0].path);
    free(devices[1].path);
    memset(devices, 0, sizeof devices);
}

static void count_events(void *count, const struct message *message)
{
    *(int *)count += message->topic == TOPIC_EVENT;
}

/* Opens a new pseudo-terminal, which starts with echo and line editing on. Returns its master. */
static int open_on_new_pty(struct serial *serial)
{
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    assert_true(master >= 0 && unlockpt(master) == 0);
    serial->wanted = ptsname(master);
    struct error error;
    assert_true(serial_open(serial, &error));
    return master;
}

static void wait_for_input(int fd)
{
    assert_int_equal(poll(&(struct pollfd){fd, POLLIN}, 1, WAIT_MS), 1);
}

TEST(every_byte_value_passes_unchanged_in_both_directions)
{
    struct serial serial = {&SERIAL_LIDAR};
    int master = open_on_new_pty(&serial);
    for (int value = 0; value < 256; value++) {
        uint8_t sent = (uint8_t)value, reply = (uint8_t)~value, received[2];
        assert_int_equal(write(master, &sent, 1), 1);
        wait_for_input(serial.fd);
        assert_int_equal(serial_read(&serial, received, sizeof received, 0), 1);
        assert_int_equal(received[0], sent);
        serial_write(&serial, &reply, 1);
        wait_for_input(master);
        assert_int_equal(read(master, received, sizeof received), 1);
        assert_int_equal(received[0], reply);
    }
    serial_close(&serial);
    close(master);
}

TEST(a_second_user_is_refused_and_does_not_change_the_line_settings)
{
    struct serial serial = {&SERIAL_LIDAR};
    int master = open_on_new_pty(&serial);
    serial_set_baud(&serial, 230400);
    serial_set_dtr(&serial, false);
    assert_refused(&SERIAL_LIDAR, serial.port, "another program is using it");
    struct termios modes;
    assert_int_equal(tcgetattr(master, &modes), 0);
    assert_int_equal(cfgetospeed(&modes), B230400);
    tcflag_t set = CS8 | CLOCAL | CREAD | HUPCL, cleared = PARENB | CSTOPB | CRTSCTS;
    assert_int_equal(modes.c_cflag & (set | cleared), set);
    serial_close(&serial);
    close(master);
}

TEST(silence_keeps_the_port_open_and_a_hang_up_closes_it)
{
    int events = 0;
    struct serial serial = {&SERIAL_LIDAR, .out = &(struct publisher){count_events, &events, ""}};
    int master = open_on_new_pty(&serial);
    uint8_t byte;
    assert_int_equal(serial_read(&serial, &byte, 1, 0), 0);
    assert_true(serial.port && events == 0);
    close(master);
    assert_int_equal(serial_read(&serial, &byte, 1, 0), 0);
    assert_true(!serial.port && events == 1);
}

RUN_TESTS(cmocka_unit_test(ports_are_found_by_their_usb_ids_and_never_guessed),
          cmocka_unit_test(every_byte_value_passes_unchanged_in_both_directions),
          cmocka_unit_test(a_second_user_is_refused_and_does_not_change_the_line_settings),
          cmocka_unit_test(silence_keeps_the_port_open_and_a_hang_up_closes_it))
