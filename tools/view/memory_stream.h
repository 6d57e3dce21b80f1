/* A FILE that writes to memory. */
#pragma once
#include "common/util/error.h"

#include <stdio.h>

/* As open_memstream, but never NULL. After fclose, the caller frees `*bytes`. */
static inline FILE *memory_stream(char **bytes, size_t *size)
{
    FILE *stream = open_memstream(bytes, size);
    if (!stream)
        die(EXIT_FAULT, "out of memory");
    return stream;
}
