#include "common/geometry/grid.h"
#include "common/messages/codec.h"
#include "common/util/random.h"
#include "tests/support/unit.h"

enum { MAX_ITEMS = 5, MAX_FIELDS = 32 };

/* The storage that a random message's arrays and texts point into. */
struct store {
    double doubles[MAX_ITEMS];
    int64_t ints[MAX_ITEMS];
    float floats[MAX_ITEMS];
    uint8_t bytes[MAX_ITEMS * TILE_CELLS];
    char text[9];
};
static struct store stores[MAX_FIELDS];

static void fill_store(struct store *store, double limit, struct random *random)
{
    for (size_t i = 0; i < MAX_ITEMS; i++) {
        store->doubles[i] = random_between(random, -limit, limit);
        store->floats[i] = (float)(store->doubles[i] / 2);
        store->ints[i] = (int64_t)clamp(store->doubles[i], -4e18, 4e18) | (limit > 1e17);
    }
    for (size_t i = 0; i < sizeof store->bytes; i++)
        store->bytes[i] = (uint8_t)random_bits(random);
    size_t length = random_below(random, sizeof store->text);
    for (size_t i = 0; i < sizeof store->text; i++)
        store->text[i] = (char)(i < length ? 'a' + store->bytes[i] % 26 : 0);
}

static void fill_field(void *member, const struct field *field, struct store *store, size_t count)
{
    if (field->kind == FIELD_BOOL)
        *(bool *)member = store->bytes[0] % 2;
    else if (field->kind == FIELD_INT)
        *(int64_t *)member = store->ints[0];
    else if (field->kind == FIELD_DOUBLE)
        *(double *)member = store->doubles[0];
    else if (field->kind == FIELD_TEXT)
        *(const char **)member = store->text;
    else if (field->kind == FIELD_BYTES)
        *(struct byte_array *)member = (struct byte_array){
            store->bytes, (size_t)min_d((double)count * TILE_CELLS, field->limit)};
    else if (field->kind == FIELD_FLOAT_COLUMN)
        *(struct float_array *)member = (struct float_array){store->floats, count};
    else if (field->kind == FIELD_INT_COLUMN)
        *(struct int_array *)member = (struct int_array){store->ints, count};
    else
        *(struct double_array *)member = (struct double_array){store->doubles, count};
}

/* Returns a valid message with random values. It can be used until the next call. */
static struct message random_message(int topic, struct random *random)
{
    struct message message = {(enum topic)topic, (int64_t)(random_bits(random) >> 3), 7};
    size_t count = random_below(random, MAX_ITEMS + 1);
    const struct field *fields = TOPICS[topic].fields;
    for (size_t i = 0; fields[i].key; i++) {
        assert_true(i < MAX_FIELDS);
        fill_store(&stores[i], fields[i].limit, random);
        fill_field((char *)&message + fields[i].offset, &fields[i], &stores[i], count);
    }
    if (topic == TOPIC_MAP)
        message.map.resolution_m = 0.05;
    return message;
}

static void assert_same_field(const struct field *field, const void *a, const void *b)
{
    const struct byte_array *first = a, *second = b; /* every array is laid out like this one */
    size_t item = field->kind == FIELD_BYTES ? 1 : field->kind == FIELD_FLOAT_COLUMN ? 4 : 8;
    if (field->kind < FIELD_TEXT) {
        assert_memory_equal(a, b, field->kind == FIELD_BOOL ? 1 : 8);
    } else if (field->kind == FIELD_TEXT) {
        assert_string_equal(*(const char *const *)a, *(const char *const *)b);
    } else {
        assert_int_equal(first->count, second->count);
        assert_memory_equal(first->at, second->at, first->count * item);
    }
}

static bool round_trip(const struct message *sent, struct message *received, struct error *error)
{
    msgpack_sbuffer bytes = {0};
    message_encode(sent, &bytes);
    bool ok = message_decode(received, sent->topic, bytes.data, bytes.size, error);
    msgpack_sbuffer_destroy(&bytes);
    return ok;
}

static void assert_refused(const struct message *sent, const char *key)
{
    struct message received;
    struct error error;
    assert_false(round_trip(sent, &received, &error));
    assert_mentions(error.text, key);
}

TEST(every_message_survives_a_round_trip_exactly)
{
    struct random random = random_seeded(1, "round trip");
    for (int i = 0; i < 20 * TOPIC_COUNT; i++) {
        struct message sent = random_message(i % TOPIC_COUNT, &random), received;
        struct error error;
        if (!round_trip(&sent, &received, &error))
            fail_msg("%s: %s", TOPICS[sent.topic].name, error.text);
        assert_true(received.stamp_ns == sent.stamp_ns && received.seq == sent.seq);
        for (const struct field *field = TOPICS[sent.topic].fields; field->key; field++)
            assert_same_field(field, (char *)&sent + field->offset,
                              (char *)&received + field->offset);
        message_free(&received);
    }
}

TEST(every_number_is_refused_past_its_limit_or_when_not_finite)
{
    struct random random = random_seeded(2, "limits");
    for (int topic = 0; topic < TOPIC_COUNT; topic++) {
        for (const struct field *field = TOPICS[topic].fields; field->key; field++) {
            double past = field->limit * 1.001 + 1, bad[] = {past, -past, NAN, INFINITY};
            bool is_integer = field->kind == FIELD_INT || field->kind == FIELD_INT_COLUMN;
            if (field->kind == FIELD_BOOL || field->kind == FIELD_TEXT ||
                field->kind == FIELD_BYTES)
                continue;
            for (size_t i = 0; i < (is_integer ? 2 : COUNT_OF(bad)); i++) {
                struct message message = random_message(topic, &random);
                struct store store = {
                    {bad[i]}, {is_integer ? (int64_t)bad[i] : 0}, {(float)bad[i]}};
                fill_field((char *)&message + field->offset, field, &store, 1);
                assert_refused(&message, field->key);
            }
        }
    }
}

TEST(a_truncated_message_is_refused_and_a_corrupt_one_never_crashes)
{
    struct random random = random_seeded(3, "damage");
    for (int topic = 0; topic < TOPIC_COUNT; topic++) {
        struct message message = random_message(topic, &random);
        struct error error;
        msgpack_sbuffer bytes = {0};
        message_encode(&message, &bytes);
        for (size_t size = 0; size < bytes.size; size++) {
            assert_false(message_decode(&message, (enum topic)topic, bytes.data, size, &error));
            uint8_t *damaged = xmemdup(bytes.data, bytes.size, 1);
            damaged[size] = (uint8_t)random_bits(&random);
            if (message_decode(&message, (enum topic)topic, damaged, bytes.size, &error))
                message_free(&message);
            free(damaged);
        }
        msgpack_sbuffer_destroy(&bytes);
    }
}

TEST(arrays_must_agree_and_stay_within_the_limit)
{
    static const double zeros[MESSAGE_MAX_ITEMS + 1];
    struct double_array two = {zeros, 2}, three = {zeros, 3}, many = {zeros, COUNT_OF(zeros)};
    assert_refused(&(struct message){TOPIC_ROUTE, .route = {.x = two, .y = three}}, "length");
    assert_refused(&(struct message){TOPIC_ROUTE, .route = {.x = two, .y = two, .yaw = three}},
                   "yaw");
    assert_refused(&(struct message){TOPIC_ROUTE, .route = {.x = many, .y = many}}, "too large");
    assert_refused(&(struct message){TOPIC_ROUTE, .route = {.fence_x = two}}, "length");
    assert_refused(&(struct message){TOPIC_ROUTE, -1}, "negative");
    struct int_array tile = {(int64_t[]){0}, 1};
    assert_refused(&(struct message){TOPIC_MAP, .map = {0.05, .tile_x = tile, .tile_y = tile}},
                   "bytes a tile");
}

#define DECODE_DRIVE(bytes) message_decode(&message, TOPIC_DRIVE, bytes, sizeof bytes - 1, &error)
#define HEADER "\250stamp_ns\1\243seq\1"

TEST(a_message_from_another_language_or_a_later_release_is_read)
{
    struct message message;
    struct error error;
    assert_true(
        DECODE_DRIVE("\205\243new\221\300" HEADER "\251speed_mps\377\250turn_rps\312\77\0\0\0"));
    assert_near(message.drive.speed_mps, -1, 0);
    assert_near(message.drive.turn_rps, 0.5, 0);
    assert_false(DECODE_DRIVE("\203" HEADER "\251speed_mps\0"));
    assert_mentions(error.text, "turn_rps is missing");
    assert_false(DECODE_DRIVE("\203" HEADER "\246format\2"));
    assert_mentions(error.text, "upgrade");
}

TEST(a_declared_length_is_checked_before_allocating)
{
    struct message message;
    struct error error;
    assert_false(DECODE_DRIVE("\335\4\0\0\0")); /* an array of 2^26 */
    assert_mentions(error.text, "not one complete");
    assert_false(DECODE_DRIVE("\337\377\377\377\377"));
    assert_false(DECODE_DRIVE("\200\0"));
    uint8_t *nested = xcalloc(MESSAGE_MAX_BYTES + 1, 1);
    memset(nested, 0x91, 99);
    assert_false(message_decode(&message, TOPIC_DRIVE, nested, 100, &error));
    assert_mentions(error.text, "nested");
    assert_false(message_decode(&message, TOPIC_DRIVE, nested, MESSAGE_MAX_BYTES + 1, &error));
    assert_mentions(error.text, "over the limit");
    free(nested);
}

TEST(a_text_is_cut_to_fit_and_stays_utf8)
{
    char *long_text = xformat("\377%*séé", 1022, "");
    struct message received;
    struct error error;
    assert_true(round_trip(&(struct message){TOPIC_END, .end = {long_text}}, &received, &error));
    assert_int_equal(strlen(received.end.fault), 1024);
    assert_true(received.end.fault[0] == '?' && received.end.fault[1023] == '?');
    message_free(&received);
    free(long_text);
}

RUN_TESTS(cmocka_unit_test(every_message_survives_a_round_trip_exactly),
          cmocka_unit_test(every_number_is_refused_past_its_limit_or_when_not_finite),
          cmocka_unit_test(a_truncated_message_is_refused_and_a_corrupt_one_never_crashes),
          cmocka_unit_test(arrays_must_agree_and_stay_within_the_limit),
          cmocka_unit_test(a_message_from_another_language_or_a_later_release_is_read),
          cmocka_unit_test(a_declared_length_is_checked_before_allocating),
          cmocka_unit_test(a_text_is_cut_to_fit_and_stays_utf8))
