/* Error reporting: error texts for the user, warnings on stderr, and exit statuses. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum exit_status { EXIT_DONE = 0, EXIT_FAULT = 1, EXIT_BAD_INPUT = 2 };

/* Lets the compiler check the arguments against the format string, which is parameter `at`. */
#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* An error text says what failed, why, and what the user can do about it. A function that takes a
 * `struct error *` sets it when it returns false or NULL; the main program decides whether to
 * exit. */
struct error {
    char text[1024];
};

/* Formats the error's text as printf does. The old text may be one of the arguments. */
void error_set(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Calls error_set and evaluates to false, for use in `return fail(error, ...)`. */
#define fail(...) (error_set(__VA_ARGS__), false)

/* Prints "program: text" on stderr. */
void log_warning(const char *format, ...) PRINTF_LIKE(1);
/* Prints "program: text" on stderr and exits with `status`. */
_Noreturn void die(enum exit_status status, const char *format, ...) PRINTF_LIKE(2);
