/* Errors for people, exit statuses, and the allocator that never returns NULL. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum exit_status { EXIT_DONE = 0, EXIT_FAULT = 1, EXIT_BAD_INPUT = 2 };

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Names the thing, the cause and the mend. Logic fills it in; main decides to exit. */
struct error {
    char text[1024];
};

void error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Sets the text and yields false, for `return fail(error, ...)`. */
#define fail(...) (error_set(__VA_ARGS__), false)

/* Both print "program: text" on stderr. */
void log_warning(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void die(enum exit_status status, const char *format, ...) PRINTF_LIKE(2);

/* Sizes from outside are checked before they get here, so failure ends the process. */
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
void *xrealloc(void *block, size_t count, size_t size) __attribute__((returns_nonnull));
void *xmemdup(const void *block, size_t count, size_t size) __attribute__((returns_nonnull));
char *xformat(const char *format, ...) PRINTF_LIKE(1) __attribute__((returns_nonnull));
