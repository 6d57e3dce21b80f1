/* A file that is no log at all. */
#pragma once
#include "common/util/error.h"

/* Says what it seems to be, and what would do. Always false. */
bool refuse_stranger(const char *path, struct error *error);
