/* Finding a port by its USB id. A pseudo-terminal has none, so three of the library's calls are
 * replaced here by a list of our own. */
#include "common/serial/serial.h"
#include "tests/support/testbed.h"
#include "tests/support/unit.h"

#include <libserialport.h>

static struct plug {
    char *path;
    const struct serial_kind *kind;
} plugs[3];
static struct sp_port *listed[COUNT_OF(plugs) + 1];

enum sp_return sp_list_ports(struct sp_port ***list)
{
    for (size_t i = 0; i < COUNT_OF(plugs) && plugs[i].path; i++)
        assert_int_equal(sp_get_port_by_name(plugs[i].path, &listed[i]), SP_OK);
    *list = listed;
    return SP_OK;
}

void sp_free_port_list(struct sp_port **list)
{
    for (; *list; *list++ = NULL)
        sp_free_port(*list);
}

enum sp_return sp_get_port_usb_vid_pid(const struct sp_port *port, int *vendor, int *product)
{
    for (size_t i = 0; i < COUNT_OF(plugs) && plugs[i].path; i++) {
        if (strcmp(sp_get_port_name(port), plugs[i].path) == 0) {
            *vendor = plugs[i].kind == &SERIAL_LIDAR ? 0x10c4 : 0x0483;
            *product = plugs[i].kind == &SERIAL_LIDAR ? 0xea60 : 0x5740;
            return SP_OK;
        }
    }
    return SP_ERR_ARG;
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
    plugs[0] = (struct plug){realpath(bed.settings.base.port, NULL), &SERIAL_OPENCR};
    plugs[1] = (struct plug){realpath(bed.settings.lidar.port, NULL), &SERIAL_LIDAR};
    assert_refused(&SERIAL_LIDAR, bed.settings.base.port, "has the USB id of the OpenCR");
    snprintf(bed.settings.lidar.port, sizeof bed.settings.lidar.port, "auto");
    snprintf(bed.settings.base.port, sizeof bed.settings.base.port, "auto");
    testbed_connect();
    testbed_until(bed.scans && bed.wheels, 4);
    plugs[2] = plugs[1];
    assert_refused(&SERIAL_LIDAR, "auto", "could both be the lidar");
    testbed_close();
    free(plugs[0].path);
    free(plugs[1].path);
}

RUN_TESTS(cmocka_unit_test(ports_are_found_by_their_usb_ids_and_never_guessed))
