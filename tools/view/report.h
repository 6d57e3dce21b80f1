/* Builds report.html: the web page with a recording of the run that can be played back. */
#pragma once
#include "tools/view/scene.h"

#define REPORT_FILE "report.html"

struct report;

/* Borrows the run state. `title` is the run's name on the page. Release with report_free. */
struct report *report_new(const struct run_state *run_state, const struct settings *settings,
                          const char *title);
/* Frees the report, but not the run state. */
void report_free(struct report *report);
/* Adds a message, and a timeline frame if one is due. Call it after the run state has been updated
 * with the message. */
void report_on_message(struct report *report, const struct message *message);
/* Adds the summary and the last frame. Call it once, when the run state is final. */
void report_finish(struct report *report);
/* Writes the HTML document. Call it after report_finish. */
void report_write(const struct report *report, FILE *out);

/* Returns a title for the run: the last component of the folder's real path. The caller frees
 * it. */
char *report_title(const char *folder);
