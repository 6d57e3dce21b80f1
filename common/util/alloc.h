/* Memory allocation that never returns NULL: when memory runs out, the process exits with an error
 * message. Check sizes that come from outside before passing them here. The caller releases every
 * result with free(). A count of 0 is allowed. */
#pragma once
#include "common/util/error.h"

#include <stdlib.h>

/* Allocates `count` zeroed items of `size` bytes. */
void *xcalloc(size_t count, size_t size) __attribute__((returns_nonnull));
/* Resizes `block`, which may be NULL, to `count` items. New items are not initialised. */
void *xrealloc(void *block, size_t count, size_t size) __attribute__((returns_nonnull));
/* Returns a copy of `count` items of `size` bytes. */
void *xmemdup(const void *block, size_t count, size_t size) __attribute__((returns_nonnull));
/* Returns a new string, formatted as by printf. */
char *xformat(const char *format, ...) PRINTF_LIKE(1) __attribute__((returns_nonnull));
