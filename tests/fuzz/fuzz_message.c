/* The message decoder. The first byte picks the topic; what decodes must encode and decode again.
 */
#include "common/messages/codec.h"

#include <stdio.h>

/* Chance would not find the keys, so an empty message of each topic goes into the corpus, which is
 * the last argument. */
int LLVMFuzzerInitialize(const int *argc, char ***argv)
{
    for (int topic = 0; topic < TOPIC_COUNT; topic++) {
        char *path = xformat("%s/%s", (*argv)[*argc - 1], TOPICS[topic].name);
        FILE *out = fopen(path, "wb");
        free(path);
        if (!out)
            break;
        msgpack_sbuffer buffer = {0};
        message_encode(&(struct message){(enum topic)topic}, &buffer);
        putc(topic, out);
        fwrite(buffer.data, 1, buffer.size, out);
        fclose(out);
        msgpack_sbuffer_destroy(&buffer);
    }
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct message message, again;
    struct error error;
    if (!size || !message_decode(&message, bytes[0] % TOPIC_COUNT, bytes + 1, size - 1, &error))
        return 0;
    msgpack_sbuffer buffer = {0};
    message_encode(&message, &buffer);
    if (!message_decode(&again, message.topic, buffer.data, buffer.size, &error))
        abort();
    message_free(&again);
    message_free(&message);
    msgpack_sbuffer_destroy(&buffer);
    return 0;
}
