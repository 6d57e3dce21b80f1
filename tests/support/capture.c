#include "tests/support/capture.h"

#include "tests/support/unit.h"

#include <stdio.h>
#include <stdlib.h>

size_t read_capture(const char *name, const uint8_t **bytes)
{
    static uint8_t buffer[400000];
    const char *folder = getenv("GRADEX_DATA");
    char path[4096];
    snprintf(path, sizeof path, "%s/serial/%s", folder ? folder : "../shared/data", name);
    FILE *file = fopen(path, "re");
    if (!file)
        skip();
    size_t count = file ? fread(buffer, 1, sizeof buffer, file) : 0;
    if (file)
        fclose(file);
    *bytes = buffer;
    return count;
}
