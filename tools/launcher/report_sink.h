/* Builds report.html as the run goes, and writes it at the end. */
#pragma once
#include "tools/launcher/sink.h"

extern const struct sink REPORT_SINK;
