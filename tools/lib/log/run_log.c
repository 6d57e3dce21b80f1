#include "tools/lib/log/run_log.h"

#include "common/messages/codec.h"
#include "common/util/version.h"
#include "tools/lib/log/mcap.h"
#include "tools/lib/log/mcap_reader.h"

#include <unistd.h>

#define QUOTED(text) #text
#define TEXT_OF(number) QUOTED(number)

struct pass {
    struct run_log *log;
    long format; /* 0 until the log has named it */
};

/* Lets a later release tell a topic that did not exist yet from one that had no messages. */
static void add_known_topics(struct mcap_writer *writer)
{
    const char *pairs[2 * TOPIC_COUNT + 1] = {0};
    for (size_t topic = 0; topic < TOPIC_COUNT; topic++) {
        pairs[2 * topic] = TOPICS[topic].name;
        pairs[2 * topic + 1] = "";
    }
    mcap_add_metadata(writer, "topics", pairs);
}

struct mcap_writer *run_log_begin(int fd, const struct settings *settings)
{
    struct mcap_writer *writer = mcap_writer_new(fd, "", "gradex " GRADEX_VERSION);
    mcap_add_metadata(writer, "gradex",
                      (const char *[]){"log_format", TEXT_OF(LOG_FORMAT), "message_format",
                                       TEXT_OF(MESSAGE_FORMAT), "version", GRADEX_VERSION, NULL});
    const char **pairs = xcalloc(2 * SETTING_COUNT + 1, sizeof *pairs);
    for (size_t i = 0; i < SETTING_COUNT; i++) {
        pairs[2 * i] = SETTING_TABLE[i].key;
        pairs[2 * i + 1] = setting_text(settings, &SETTING_TABLE[i]);
    }
    mcap_add_metadata(writer, "settings", pairs);
    for (size_t i = 0; i < SETTING_COUNT; i++)
        free((char *)pairs[2 * i + 1]);
    free(pairs);
    add_known_topics(writer);
    return writer;
}

static bool is_readable(const struct pass *pass)
{
    return pass->format > 0 && pass->format <= LOG_FORMAT;
}

static void on_metadata(void *receiver, const char *name, const char *key, const char *value)
{
    struct pass *pass = receiver;
    struct run_log *log = pass->log;
    struct error error;
    if (strcmp(name, "gradex") == 0 && strcmp(key, "log_format") == 0)
        pass->format = strtol(value, NULL, 10);
    else if (strcmp(name, "gradex") == 0 && strcmp(key, "version") == 0)
        snprintf(log->version, sizeof log->version, "%s", value);
    else if (strcmp(name, "topics") == 0 && topic_from_name(key) != TOPIC_COUNT)
        log->known_topics |= UINT64_C(1) << topic_from_name(key);
    else if (strcmp(name, "settings") == 0 && log->settings && is_readable(pass) &&
             !settings_set(log->settings, key, value, &error))
        log_warning("ignoring the log's setting %s=%s, which this release does not accept", key,
                    value);
}

static bool on_record(void *receiver, const struct log_record *record)
{
    struct pass *pass = receiver;
    struct run_log *log = pass->log;
    if (!is_readable(pass) || !log->on_message)
        return false;
    struct frame frame = {record->channel->topic, record->data, record->size};
    enum topic topic = topic_from_name(frame.topic);
    struct message message;
    struct error error;
    bool decoded = topic != TOPIC_COUNT && (!log->topics || log->topics >> topic & 1) &&
                   message_decode(&message, topic, frame.payload, frame.size, &error);
    log->logged_ns = record->logged_ns;
    bool more = log->on_message(log->receiver, &frame, decoded ? &message : NULL);
    if (decoded)
        message_free(&message);
    return more;
}

static bool read_file(const char *path, struct pass *pass, struct error *error)
{
    FILE *in = decompress_open_path(path, error);
    if (!in)
        return false;
    struct log_reader log_reader = {on_record, on_metadata, pass};
    char magic[MCAP_MAGIC_BYTES];
    if (fread(magic, sizeof magic, 1, in) == 1 && memcmp(magic, MCAP_MAGIC, sizeof magic) == 0)
        mcap_read(in, &log_reader);
    fclose(in);
    pass->log->damage = log_reader.damage;
    return true;
}

char *run_log_path(const char *path)
{
    char *inside = xformat("%s/" RUN_LOG_FILE, path);
    if (access(inside, F_OK) == 0)
        return inside;
    free(inside);
    return xformat("%s", path);
}

bool run_log_detect(const char *path)
{
    struct pass pass = {&(struct run_log){0}};
    struct error error;
    return read_file(path, &pass, &error) && pass.format > 0;
}

bool run_log_read(const char *path, struct run_log *log, struct error *error)
{
    struct pass pass = {log};
    if (!read_file(path, &pass, error))
        return false;
    if (pass.format > LOG_FORMAT)
        return fail(error,
                    "%s is in log format %ld, from gradex %s, and this release reads up to "
                    "%d; upgrade gradex",
                    path, pass.format, log->version, LOG_FORMAT);
    return pass.format > 0 ||
           fail(error,
                "%s is not a log that gradex recorded; `gradex replay` turns any other log "
                "into one, the " RUN_LOG_FILE " in its --out",
                path);
}
