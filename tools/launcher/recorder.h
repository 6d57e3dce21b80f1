/* Records all bus messages to run.mcap. A separate thread compresses and writes them, so a slow
 * disk never blocks the launcher in a real-time run. If the disk fails or fills up, the recording
 * stops and the run continues. */
#pragma once
#include "tools/launcher/sink.h"

extern const struct sink RECORDER_SINK;
