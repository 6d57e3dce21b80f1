#include "tools/launcher/restart_state.h"

#include "tests/support/unit.h"

#include <string.h>

static void append_topic(void *topics, const struct message *message)
{
    error_set(topics, "%s %s", ((struct error *)topics)->text, message->restore.topic);
}

static void assert_restored(struct restart_state *state, const char *stage, const char *expected)
{
    static const struct launch launch;
    static const struct run run = {&launch};
    struct error topics = {""};
    restart_state_send(state, &run, &(struct join_message){stage, 1},
                       &(struct publisher){append_topic, &topics});
    assert_string_equal(topics.text, expected);
}

TEST(the_mapper_gets_its_contacts_back_and_the_planner_its_blacklist)
{
    struct restart_state saved = {0};
    const enum topic topics[] = {TOPIC_CONTACTS, TOPIC_BLACKLIST, TOPIC_POSE, TOPIC_MISSION};
    for (size_t i = 0; i < COUNT_OF(topics); i++) {
        struct message message;
        memset(&message, 0, sizeof message);
        message.topic = topics[i];
        restart_state_on_message(&saved, &message);
    }
    assert_restored(&saved, "mapper_d", " pose contacts");
    assert_restored(&saved, "planner_d", " mission blacklist");
    restart_state_free(&saved);
}

RUN_TESTS(cmocka_unit_test(the_mapper_gets_its_contacts_back_and_the_planner_its_blacklist))
