/* Writes run.mcap. A thread of its own compresses and writes, so a slow disk never holds up the
 * launcher of a real-time run; a disk that fails or fills ends the recording and nothing else. */
#pragma once
#include "tools/launcher/sink.h"

extern const struct sink RECORDER_SINK;
