/* Collects the data for report.html during the run, and writes the file at the end. */
#pragma once
#include "tools/launcher/sink.h"

extern const struct sink REPORT_SINK;
