/* Writes a gradex log, reads it back, and reconstructs one stage's cycles from it. */
#include "common/messages/codec.h"
#include "tools/lib/log/run_log.h"
#include "tools/replay/compare.h"
#include "tools/replay/recorded_cycles.h"

#include "tests/support/unit.h"

#include <sys/mman.h>
#include <unistd.h>

enum { MESSAGES_IN_A_CHUNK = 3 };

struct temp_log {
    int fd;
    char path[32];
    off_t chunk_ends[16];
};

static struct temp_log write_log(const struct message *messages, size_t count)
{
    struct temp_log file = {memfd_create("log", 0)};
    snprintf(file.path, sizeof file.path, "/proc/self/fd/%d", file.fd);
    struct mcap_writer *writer = mcap_writer_new(file.fd, "", "test");
    mcap_add_metadata(writer, "gradex", (const char *[]){"log_format", "1", NULL});
    for (size_t i = 0; i < count; i++) {
        msgpack_sbuffer buffer = {0};
        message_encode(&messages[i], &buffer);
        mcap_add_message(writer,
                         &(struct frame){TOPICS[messages[i].topic].name, buffer.data, buffer.size},
                         (int64_t)i, (int64_t)i);
        msgpack_sbuffer_destroy(&buffer);
        if ((i + 1) % MESSAGES_IN_A_CHUNK == 0)
            assert_true(mcap_end_chunk(writer));
        file.chunk_ends[i / MESSAGES_IN_A_CHUNK] = lseek(file.fd, 0, SEEK_CUR);
    }
    assert_true(mcap_end_file(writer));
    mcap_writer_free(writer);
    return file;
}

static struct temp_log write_nine_odoms(void)
{
    struct message messages[9];
    for (int i = 0; i < 9; i++)
        messages[i] = (struct message){TOPIC_ODOM, i, i + 1, .odom = {i * 0.37}};
    return write_log(messages, COUNT_OF(messages));
}

static bool append_seq(void *text, const struct frame *frame, const struct message *message)
{
    (void)frame;
    assert_true(message && message->odom.x == (double)(message->seq - 1) * 0.37);
    ((char *)text)[strlen(text)] = (char)('0' + message->seq);
    return true;
}

/* Reads the sequence numbers as digits. Returns whether the log was damaged. */
static bool read_seqs(const struct temp_log *file, char seqs[10])
{
    memset(seqs, 0, 10);
    struct run_log log = {append_seq, seqs};
    struct error error;
    return !run_log_read(file->path, &log, &error) || *log.damage.text;
}

TEST(a_log_cut_at_any_byte_gives_every_whole_chunk_and_a_warning)
{
    struct temp_log file = write_nine_odoms();
    char seqs[10];
    assert_false(read_seqs(&file, seqs));
    assert_string_equal(seqs, "123456789");
    for (off_t size = lseek(file.fd, 0, SEEK_END) - 1; size >= 0; size--) {
        assert_int_equal(ftruncate(file.fd, size), 0);
        assert_true(read_seqs(&file, seqs));
        size_t chunks = 0;
        while (chunks < 3 && file.chunk_ends[chunks] <= size)
            chunks++;
        assert_true(strlen(seqs) >= chunks * MESSAGES_IN_A_CHUNK);
        assert_memory_equal(seqs, "123456789", strlen(seqs));
    }
    close(file.fd);
}

TEST(a_chunk_with_a_wrong_crc_loses_only_its_own_messages)
{
    enum { CRC_IN_A_CHUNK = 9 + 24 };
    struct temp_log file = write_nine_odoms();
    char seqs[10];
    assert_int_equal(pwrite(file.fd, "oops", 4, file.chunk_ends[0] + CRC_IN_A_CHUNK), 4);
    assert_true(read_seqs(&file, seqs));
    assert_string_equal(seqs, "123789");
    close(file.fd);
}

/* The stamp identifies each message. */
#define CONTROL(stamp, seq)                                                                        \
    {                                                                                              \
        TOPIC_CONTROL, stamp, seq, .control = { "pause" }                                          \
    }
#define POSE(stamp, seq)                                                                           \
    {                                                                                              \
        TOPIC_POSE, stamp, seq                                                                     \
    }
#define ROUTE(stamp)                                                                               \
    {                                                                                              \
        TOPIC_ROUTE, stamp, 1                                                                      \
    }
#define JOIN(token)                                                                                \
    {                                                                                              \
        TOPIC_JOIN, 0, 1, .join = { "planner_d", token }                                           \
    }
#define DONE(stage, inputs)                                                                        \
    {                                                                                              \
        TOPIC_DONE, 0, 1, .done = { stage, -1, inputs }                                            \
    }

static void append_stamps(const struct encoded_messages *encoded_messages, const char *end,
                          struct error *notes)
{
    for (size_t i = 0; i < encoded_messages->count; i++) {
        struct message message;
        const struct encoded_message *encoded_message = &encoded_messages->at[i];
        assert_true(message_decode(&message, encoded_message->topic, encoded_message->payload,
                                   encoded_message->size, notes));
        error_set(notes, "%s%d", notes->text, (int)message.stamp_ns);
        message_free(&message);
    }
    error_set(notes, "%s%s", notes->text, end);
}

static bool append_cycle(void *notes, const struct recorded_cycle *cycle, struct error *error)
{
    (void)error;
    append_stamps(&cycle->inputs, ">", notes);
    append_stamps(&cycle->outputs, cycle->finished ? " " : "?", notes);
    return true;
}

/* `expected` gives each of the planner's cycles as "inputs>outputs ", or else the error. */
static void check_cycles(const char *expected, const struct message *messages, size_t count)
{
    struct temp_log file = write_log(messages, count);
    struct error notes = {""}, error;
    bool ok = recorded_cycles_read(file.path, PLANNER_D,
                                   &(struct cycle_listener){append_cycle, &notes}, &error);
    assert_string_equal(ok ? notes.text : error.text, expected);
    close(file.fd);
}
#define assert_cycles(expected, ...)                                                               \
    check_cycles(expected, (struct message[]){__VA_ARGS__},                                        \
                 COUNT_OF(((struct message[]){__VA_ARGS__})))

TEST(a_cycle_has_what_was_consumed_and_not_what_was_skipped_or_came_late)
{
    assert_cycles("2>4 3> 5>?", POSE(1, 1), POSE(2, 2), POSE(3, 3), ROUTE(4),
                  DONE("base_d", "pose:1"), DONE("planner_d", "pose:2"), DONE("planner_d", ""),
                  DONE("planner_d", "pose:3"), POSE(5, 4));
}

TEST(publishers_that_share_a_topic_or_restart_may_repeat_a_sequence_number)
{
    assert_cycles("12> 3> ", CONTROL(1, 1), CONTROL(2, 1), CONTROL(3, 1),
                  DONE("planner_d", "control:1 control:1"), DONE("planner_d", "control:1"));
    assert_cycles("2> 3> ", POSE(1, 1), POSE(2, 2), DONE("planner_d", "pose:2"), POSE(3, 1),
                  DONE("planner_d", "pose:1"));
}

TEST(a_restarted_stage_excludes_inputs_and_outputs_from_before_its_join)
{
    assert_cycles("3>4 ", JOIN(7), CONTROL(1, 1), ROUTE(2), JOIN(8), CONTROL(3, 1), ROUTE(4),
                  DONE("planner_d", "control:1"));
    assert_cycles("2> ", CONTROL(1, 1), CONTROL(2, 1), JOIN(7), DONE("planner_d", "control:1"));
}

TEST(an_input_that_the_log_lacks_is_named)
{
    assert_cycles("the log lacks pose number 2, which planner_d consumed at 0.000 s", POSE(1, 1),
                  DONE("planner_d", "pose:2"));
}

static void assert_difference(struct message recorded, struct message replayed, const char *text)
{
    struct error difference = {""};
    assert_int_equal(compare_messages(&recorded, &replayed, 0, &difference), !*text);
    assert_string_equal(difference.text, text);
}

TEST(a_comparison_names_the_field_and_allows_only_rounding)
{
    struct message scan = {TOPIC_SCAN, 5, 1, .scan = {.ranges_m = {(float[]){1, 2}, 2}}},
                   other = scan;
    other.seq = 9;
    other.scan.origin_x_m = 9e-7;
    assert_difference(scan, other, "");
    other.stamp_ns = 6;
    assert_difference(scan, other, "field stamp_ns: recorded 5, now 6");
    other.scan.ranges_m.at = (float[]){1, 2.5F};
    assert_difference(scan, other, "field ranges_m[1]: recorded 2, now 2.5");
    other.scan.ranges_m.count = 1;
    assert_difference(scan, other, "field ranges_m: recorded 2 items, now 1");
    other.scan.origin_x_m = 2e-6;
    assert_difference(scan, other, "field origin_x_m: recorded 0, now 2e-06");
    assert_difference((struct message){TOPIC_MAP, .map = {.log_odds = {(uint8_t[]){7}, 1}}},
                      (struct message){TOPIC_MAP, .map = {.log_odds = {(uint8_t[]){8}, 1}}},
                      "field log_odds[0]: recorded 7, now 8");
    assert_difference((struct message){TOPIC_END, .end = {"a"}},
                      (struct message){TOPIC_END, .end = {"b"}},
                      "field fault: recorded 'a', now 'b'");
}

TEST(a_key_that_the_recording_lacks_is_not_compared)
{
    static const char only_x[] = "\x81\xa1x\x01";
    uint64_t absent = compare_absent_fields(TOPIC_ODOM, only_x, sizeof only_x - 1);
    struct message recorded = {TOPIC_ODOM, .odom = {1}}, replayed = recorded;
    struct error difference;
    replayed.odom.spun_m = 0.3;
    assert_true(compare_messages(&recorded, &replayed, absent, &difference));
    replayed.odom.x = 2;
    assert_false(compare_messages(&recorded, &replayed, absent, &difference));
}

static bool note_recordable(void *topics, const struct recorded_cycle *cycle, struct error *error)
{
    (void)error;
    *(uint64_t *)topics = cycle->recordable & PLANNER_OUTPUTS;
    return true;
}

TEST(a_topic_that_is_newer_than_the_log_is_not_compared)
{
    const struct message messages[] = {POSE(1, 1), DONE("planner_d", "pose:1")};
    struct temp_log file = write_log(messages, COUNT_OF(messages));
    uint64_t topics = 0;
    struct error error;
    assert_true(recorded_cycles_read(file.path, PLANNER_D,
                                     &(struct cycle_listener){note_recordable, &topics}, &error));
    assert_int_equal(topics, TOPIC_BIT(ROUTE) | TOPIC_BIT(MISSION));
    close(file.fd);
}

RUN_TESTS(cmocka_unit_test(a_key_that_the_recording_lacks_is_not_compared),
          cmocka_unit_test(a_topic_that_is_newer_than_the_log_is_not_compared),
          cmocka_unit_test(a_log_cut_at_any_byte_gives_every_whole_chunk_and_a_warning),
          cmocka_unit_test(a_chunk_with_a_wrong_crc_loses_only_its_own_messages),
          cmocka_unit_test(a_cycle_has_what_was_consumed_and_not_what_was_skipped_or_came_late),
          cmocka_unit_test(publishers_that_share_a_topic_or_restart_may_repeat_a_sequence_number),
          cmocka_unit_test(a_restarted_stage_excludes_inputs_and_outputs_from_before_its_join),
          cmocka_unit_test(an_input_that_the_log_lacks_is_named),
          cmocka_unit_test(a_comparison_names_the_field_and_allows_only_rounding))
