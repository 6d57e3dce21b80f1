/* report.html: the page, with the run's timeline inside it. */
#pragma once
#include "tools/view/scene.h"

#define REPORT_FILE "report.html"

struct report;

/* Borrows the run state. Release with report_free. */
struct report *report_new(const struct run_state *run_state, const struct settings *settings,
                          const char *title);
void report_free(struct report *report);
/* Call it once the run state has taken the message in. */
void report_take(struct report *report, const struct message *message);
/* Once, when the run state is final. */
void report_finish(struct report *report);
void report_write(const struct report *report, FILE *out);

/* What to call the run in that folder: its last name. The caller frees it. */
char *report_title(const char *folder);
