#include "tools/launcher/planner_duties.h"

#include "tests/support/unit.h"

struct rig {
    struct planner_duties duties;
    int second;
    struct error sent; /* each message, with its time */
};

static void command(struct rig *rig, const char *name, const char *reason)
{
    planner_duties_on_message(&rig->duties,
                              &(struct message){TOPIC_CONTROL, .control = {name, reason}});
}

static void note(void *receiver, const struct message *message)
{
    struct rig *rig = receiver;
    error_set(&rig->sent, "%s %s@%d", rig->sent.text,
              message->topic == TOPIC_EVENT ? "warning" : message->control.command, rig->second);
    planner_duties_on_message(&rig->duties, message);
}

/* A `state` of NULL stands for a planner that has not started. */
static void run_until(struct rig *rig, int second, const char *state)
{
    while (rig->second < second) {
        int64_t stamp_ns = nanoseconds(++rig->second);
        planner_duties_on_message(&rig->duties, &(struct message){TOPIC_POSE, stamp_ns});
        if (state)
            planner_duties_on_message(&rig->duties,
                                      &(struct message){TOPIC_MISSION, .mission = {state}});
        planner_duties_enforce(&rig->duties, &(struct publisher){note, rig, "launcher"});
    }
}

TEST(an_ignored_time_limit_is_warned_of_and_then_enforced)
{
    for (int return_home = 0; return_home < 2; return_home++) {
        struct rig rig = {0};
        struct mission_settings settings = {.time_limit_s = 30, .return_home = return_home};
        planner_duties_init(&rig.duties, &settings);
        run_until(&rig, 100, "exploring");
        assert_string_equal(rig.sent.text, return_home ? " warning@42 home@42 warning@52 stop@52"
                                                       : " warning@42 warning@52 stop@52");
        assert_string_equal(rig.duties.outcome, "time_limit");
    }
}

TEST(a_repeated_request_to_go_home_gives_no_more_time)
{
    struct rig rig = {0};
    planner_duties_init(&rig.duties, &(struct mission_settings){.return_home = true});
    run_until(&rig, 100, "exploring");
    while (rig.second < 200) {
        command(&rig, "home", "the battery is low");
        run_until(&rig, rig.second + 2, "exploring");
    }
    assert_string_equal(rig.sent.text, " warning@111 warning@121 stop@121");
    assert_string_equal(rig.duties.cause, "the battery is low");
}

TEST(a_late_start_pauses_and_the_way_home_do_not_count)
{
    struct rig rig = {0};
    struct mission_settings settings = {.time_limit_s = 30, .start_paused = true};
    planner_duties_init(&rig.duties, &settings);
    run_until(&rig, 100, "exploring");
    command(&rig, "resume", "");
    run_until(&rig, 200, "paused");
    command(&rig, "pause", "");
    run_until(&rig, 300, "exploring");
    command(&rig, "resume", "");
    run_until(&rig, 335, "exploring");
    run_until(&rig, 500, "returning");
    assert_string_equal(rig.sent.text, "");
    run_until(&rig, 510, "exploring");
    assert_mentions(rig.sent.text, "warning");

    rig = (struct rig){0};
    planner_duties_init(&rig.duties, &(struct mission_settings){.time_limit_s = 30});
    run_until(&rig, 100, NULL);
    run_until(&rig, 135, "exploring");
    assert_string_equal(rig.sent.text, "");
}

RUN_TESTS(cmocka_unit_test(an_ignored_time_limit_is_warned_of_and_then_enforced),
          cmocka_unit_test(a_repeated_request_to_go_home_gives_no_more_time),
          cmocka_unit_test(a_late_start_pauses_and_the_way_home_do_not_count))
