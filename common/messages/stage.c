#include "common/messages/stage.h"

#include <stdarg.h>

void publish(const struct publisher *out, const struct message *message)
{
    out->send(out->receiver, message);
}

static void send_event(const struct publisher *out, int64_t stamp_ns, const char *level,
                       const char *code, const char *format, va_list args)
{
    char text[1024];
    vsnprintf(text, sizeof text, format, args);
    struct event_message event = {out->stage, level, text, code};
    publish(out, &(struct message){TOPIC_EVENT, stamp_ns, .event = event});
}

void publish_event(const struct publisher *out, int64_t stamp_ns, const char *level,
                   const char *format, ...)
{
    va_list args;
    va_start(args, format);
    send_event(out, stamp_ns, level, "", format, args);
    va_end(args);
}

void publish_warning(const struct publisher *out, int64_t stamp_ns, const char *code,
                     const char *format, ...)
{
    va_list args;
    va_start(args, format);
    send_event(out, stamp_ns, "warning", code, format, args);
    va_end(args);
}
