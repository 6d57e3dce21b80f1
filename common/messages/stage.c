#include "common/messages/stage.h"

#include <stdarg.h>

void publish(const struct publisher *out, const struct message *message)
{
    out->send(out->receiver, message);
}

void publish_event(const struct publisher *out, int64_t stamp_ns, const char *level,
                   const char *format, ...)
{
    char text[1024];
    va_list args;
    va_start(args, format);
    vsnprintf(text, sizeof text, format, args);
    va_end(args);
    publish(out, &(struct message){TOPIC_EVENT, stamp_ns, .event = {out->stage, level, text}});
}
