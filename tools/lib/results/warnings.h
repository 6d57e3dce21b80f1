/* The warnings of a run: everything that limits how far its results can be trusted. Each has a
 * code, which docs/warnings.md explains. */
#pragma once
#include "common/messages/stage.h"

/* Events can add this many codes. The sizes hold the longest `code` and `text` of an event. */
enum { MAX_EVENT_WARNINGS = 32, WARNING_CODE_SIZE = 33, WARNING_TEXT_SIZE = 1200 };

struct warning {
    char code[WARNING_CODE_SIZE], text[WARNING_TEXT_SIZE];
};
/* In the order in which the codes first appeared. Starts zeroed; release it with free(at). */
struct warnings LIST_OF(struct warning);

/* Adds a warning, or replaces the text of the one with this code. */
void warnings_set(struct warnings *warnings, const char *code, const char *format, ...)
    PRINTF_LIKE(3);
/* Adds the event if it has a code. If the list is full, it adds `too_many_warnings` instead. */
void warnings_on_event(struct warnings *warnings, const struct event_message *event);
/* Removes the warning with this code, if there is one. */
void warnings_remove(struct warnings *warnings, const char *code);
/* Returns the warning with this code, or NULL. It is valid until the list changes. */
const struct warning *warnings_find(const struct warnings *warnings, const char *code);

/* Writes a JSON list of {code, text}. `indent` is the white space before each entry. */
void warnings_write_json(const struct warnings *warnings, const char *indent, FILE *out);
/* Prints each warning on a line of stderr. */
void warnings_print(const struct warnings *warnings);
