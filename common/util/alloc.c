#include "common/util/alloc.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static void *check_allocation(void *block)
{
    if (!block)
        die(EXIT_FAULT, "out of memory; raise the setting mapper.resolution_m to use less");
    return block;
}

void *xcalloc(size_t count, size_t size)
{
    return check_allocation(calloc(count ? count : 1, size));
}

void *xrealloc(void *block, size_t count, size_t size)
{
    return check_allocation(reallocarray(block, count ? count : 1, size));
}

void *xmemdup(const void *block, size_t count, size_t size)
{
    void *copy = xcalloc(count, size);
    return count ? memcpy(copy, block, count * size) : copy;
}

char *xformat(const char *format, ...)
{
    char *text = NULL;
    va_list args;
    va_start(args, format);
    int length = vasprintf(&text, format, args);
    va_end(args);
    return check_allocation(length < 0 ? NULL : text);
}
