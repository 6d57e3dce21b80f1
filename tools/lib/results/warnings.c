#include "tools/lib/results/warnings.h"

#include "tools/lib/results/json.h"

#include <stdarg.h>
#include <string.h>

/* Returns the number of warnings if none has the code. */
static size_t index_of(const struct warnings *warnings, const char *code)
{
    size_t i = 0;
    while (i < warnings->count && strcmp(warnings->at[i].code, code) != 0)
        i++;
    return i;
}

const struct warning *warnings_find(const struct warnings *warnings, const char *code)
{
    size_t i = index_of(warnings, code);
    return i < warnings->count ? &warnings->at[i] : NULL;
}

void warnings_set(struct warnings *warnings, const char *code, const char *format, ...)
{
    struct warning warning;
    snprintf(warning.code, sizeof warning.code, "%s", code);
    va_list args;
    va_start(args, format);
    vsnprintf(warning.text, sizeof warning.text, format, args);
    va_end(args);
    size_t i = index_of(warnings, warning.code);
    if (i < warnings->count)
        warnings->at[i] = warning;
    else
        LIST_ADD(warnings, warning);
}

void warnings_on_event(struct warnings *warnings, const struct event_message *event)
{
    if (!event->code || !*event->code)
        return;
    if (warnings->count < MAX_EVENT_WARNINGS || warnings_find(warnings, event->code))
        warnings_set(warnings, event->code, "%s", event->text);
    else
        warnings_set(warnings, "too_many_warnings",
                     "further warnings were left out, most recently '%s'; the log has them all",
                     event->code);
}

void warnings_remove(struct warnings *warnings, const char *code)
{
    size_t i = index_of(warnings, code);
    if (i == warnings->count)
        return;
    warnings->count--;
    memmove(&warnings->at[i], &warnings->at[i + 1], (warnings->count - i) * sizeof *warnings->at);
}

void warnings_write_json(const struct warnings *warnings, const char *indent, FILE *out)
{
    putc('[', out);
    for (size_t i = 0; i < warnings->count; i++) {
        fprintf(out, "%s%s{\"code\": ", i ? "," : "", indent);
        json_write_text(warnings->at[i].code, out);
        fputs(", \"text\": ", out);
        json_write_text(warnings->at[i].text, out);
        putc('}', out);
    }
    putc(']', out);
}

void warnings_print(const struct warnings *warnings)
{
    for (size_t i = 0; i < warnings->count; i++)
        log_warning("warning [%s]: %s", warnings->at[i].code, warnings->at[i].text);
}
