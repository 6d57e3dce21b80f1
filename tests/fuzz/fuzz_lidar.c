/* Fuzzes the core of lidar_d. The first byte selects the model, and the second the size of each
 * read. Every published message must encode and decode without an error. */
#include "common/messages/codec.h"
#include "lidar_d/lds.h"
#include "lidar_d/lidar.h"

static void check(void *receiver, const struct message *message)
{
    (void)receiver;
    msgpack_sbuffer buffer = {0};
    struct message copy;
    struct error error;
    message_encode(message, &buffer);
    if (!message_decode(&copy, message->topic, buffer.data, buffer.size, &error))
        abort();
    message_free(&copy);
    msgpack_sbuffer_destroy(&buffer);
}

/* A fuzzer would hardly ever guess the CRC of an LDS-02 or LD06. */
static void fix_crcs(uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i + 47 <= size; i++)
        if (bytes[i] == 0x54 && bytes[i + 1] == 0x2C)
            bytes[i + 46] = (uint8_t)crc(8, 0x4D, bytes + i, 46);
}

/* Nor would it guess a run of RPLIDAR samples. This sets their check bits, and makes each angle a
 * step of -8 to 7 times 2 degrees from the one before. */
static void fix_rplidar_samples(uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i + 5 <= size; i += 5) {
        bytes[i] = (uint8_t)((bytes[i] & ~3) | (bytes[i] == 0xFF ? 1 : 2));
        bytes[i + 1] |= 1;
        if (i > 0)
            bytes[i + 2] = (uint8_t)((bytes[i - 3] + 180 - 8 + bytes[i + 2] % 16) % 180);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    static struct settings settings;
    if (size < 2)
        return 0;
    if (!*settings.lidar.port)
        settings_init(&settings);
    uint8_t *bytes = xmemdup(input, size, 1);
    fix_crcs(bytes, size);
    if (bytes[0] & 0x80)
        fix_rplidar_samples(bytes + 2, size - 2);
    struct publisher out = {check, NULL, "lidar_d"};
    void *core = LIDAR_STAGE.create(&settings, &out);
    size_t chunk = 1 + (size_t)bytes[1] * 16;
    for (size_t at = 2; at < size; at += chunk) {
        struct lidar_bytes_message read = {LDS_MODELS[bytes[0] % LDS_MODEL_COUNT].name,
                                           {bytes + at, size - at < chunk ? size - at : chunk}};
        LIDAR_STAGE.on_message(
            core, &(struct message){TOPIC_LIDAR_BYTES, (int64_t)at * 100000, .lidar_bytes = read});
    }
    LIDAR_STAGE.destroy(core);
    free(bytes);
    return 0;
}
