/* Plays arbitrary bytes as a log, for the property tests and the fuzzer. */
#pragma once
#include "common/messages/codec.h"
#include "tools/replay/sensor_source.h"

#include <unistd.h>
#include <zlib.h>

enum { MAX_RECORDED_SWEEPS = 64 };

struct played_log {
    bool opened, damaged;
    bool all_valid; /* whether every message was one that the stages accept */
    size_t sweeps;
    unsigned long sweep_crcs[MAX_RECORDED_SWEEPS];
};

/* Checks that the message survives encoding and decoding, and records the CRC of a sweep. */
static inline bool played_log_on_message(void *receiver, const struct message *message)
{
    struct played_log *played = receiver;
    msgpack_sbuffer buffer = {0};
    struct message decoded;
    struct error error;
    message_encode(message, &buffer);
    if (message_decode(&decoded, message->topic, buffer.data, buffer.size, &error))
        message_free(&decoded);
    else
        played->all_valid = false;
    msgpack_sbuffer_destroy(&buffer);
    if (message->topic == TOPIC_SWEEP && played->sweeps < MAX_RECORDED_SWEEPS)
        played->sweep_crcs[played->sweeps++] =
            crc32((uint32_t)message->stamp_ns, (const Bytef *)message->sweep.ranges_m.at,
                  (uInt)(message->sweep.ranges_m.count * sizeof(float)));
    return true;
}

/* Writes the bytes to a temporary file, plays it, and returns what happened. */
static inline struct played_log play_bytes(const void *bytes, size_t size)
{
    char path[] = "/tmp/gradex-log-XXXXXX";
    int fd = mkstemp(path);
    if (fd < 0 || write(fd, bytes, size) != (ssize_t)size || close(fd) != 0)
        abort();
    struct played_log played = {.all_valid = true};
    struct sensor_source sensor_source;
    struct error error;
    played.opened =
        sensor_source_open(&sensor_source, path, &(struct topic_selection){0}, NULL, &error) &&
        sensor_source_play(&sensor_source, &(struct listener){played_log_on_message, &played},
                           &error);
    played.damaged = *sensor_source.info.damage.text;
    unlink(path);
    return played;
}
