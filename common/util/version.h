#pragma once

#define GRADEX_VERSION "0.1.0"
/* Of the messages. Adding a topic or an optional key does not change it. */
#define MESSAGE_FORMAT 1
