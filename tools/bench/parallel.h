/* Runs the trials of a benchmark in parallel, each in its own process. */
#pragma once
#include <stddef.h>

/* Calls `run` for each index below `count`, in at most `jobs` processes at a time. `results` has
 * `count` items of `size` bytes, and each call may fill in its own. An item stays as it was if its
 * process crashes before that. */
void parallel_run(void (*run)(const void *context, size_t index, void *result), const void *context,
                  void *results, size_t count, size_t size, size_t jobs);
