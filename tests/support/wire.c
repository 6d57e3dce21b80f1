#include "tests/support/wire.h"

#include <stdlib.h>

struct rx_buffer hex(const char *text)
{
    struct rx_buffer bytes = {0};
    for (char *end; *text; text = end + strspn(end, " ")) {
        unsigned long repeats = 1;
        if (text[2] == 'x') {
            repeats = strtoul(text, &end, 10);
            text = end + 1;
        }
        uint8_t byte = (uint8_t)strtoul(text, &end, 16);
        while (repeats--)
            rx_buffer_add(&bytes, &byte, 1);
    }
    return bytes;
}
