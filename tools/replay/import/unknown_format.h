/* Makes a helpful error message for a file that is not a log. */
#pragma once
#include "common/util/error.h"

/* Sets the error to say what the file seems to be and which formats are accepted. Returns false. */
bool unknown_format_fail(const char *path, struct error *error);
