#include "common/util/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void error_set(struct error *error, const char *format, ...)
{
    struct error fresh; /* the old text may be one of the arguments */
    va_list args;
    va_start(args, format);
    vsnprintf(fresh.text, sizeof fresh.text, format, args);
    va_end(args);
    *error = fresh;
}

static void print_line(const char *format, va_list args)
{
    char text[2048];
    vsnprintf(text, sizeof text, format, args);
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, text);
}

void log_warning(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_line(format, args);
    va_end(args);
}

void die(enum exit_status status, const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_line(format, args);
    va_end(args);
    exit((int)status);
}

static void *granted(void *block)
{
    if (!block)
        die(EXIT_FAULT, "out of memory; a larger mapper.resolution_m needs less");
    return block;
}

void *xcalloc(size_t count, size_t size)
{
    return granted(calloc(count ? count : 1, size));
}

void *xrealloc(void *block, size_t count, size_t size)
{
    return granted(reallocarray(block, count ? count : 1, size));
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
    return granted(length < 0 ? NULL : text);
}
