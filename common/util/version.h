/* The versions of the program and of its message format. */
#pragma once

#define GRADEX_VERSION "0.1.0"
/* Adding a topic or an optional key does not change the format number. */
#define MESSAGE_FORMAT 1
