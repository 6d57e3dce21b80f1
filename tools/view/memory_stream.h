/* A FILE that writes to memory. */
#pragma once
#include "common/util/error.h"

#include <stdio.h>

/* Like open_memstream, but exits if there is no memory. After fclose, the caller frees `*bytes`. */
static inline FILE *memory_stream(char **bytes, size_t *size)
{
    FILE *stream = open_memstream(bytes, size);
    if (!stream)
        die(EXIT_FAULT, "out of memory");
    return stream;
}
