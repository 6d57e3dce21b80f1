#include "tools/launcher/live_view.h"
#include "tools/launcher/progress_line.h"
#include "tools/launcher/recorder.h"
#include "tools/launcher/report_sink.h"
#include "tools/launcher/sink.h"

const struct sink *const SINKS[] = {
    &RECORDER_SINK, &LIVE_VIEW_SINK, &REPORT_SINK, &PROGRESS_SINK, NULL,
};
