#include "planner_d/itinerary.h"

#include <string.h>

/* The warning gives the position and the reason for this many goals. */
enum { MAX_NAMED_GOALS = 3 };

void itinerary_init(struct itinerary *itinerary, struct mission *mission)
{
    struct places places;
    struct error error; /* the setting was checked when it was set */
    places_parse(&places, mission->context.settings->mission.goals, &error);
    for (size_t i = 0; i < places.count; i++)
        LIST_ADD(&itinerary->places, places.at[i]);
    mission->visits_goals = itinerary->changed = places.count > 0;
}

void itinerary_free(struct itinerary *itinerary)
{
    free(itinerary->places.at);
}

void itinerary_restore(struct itinerary *itinerary, const struct goals_message *saved)
{
    itinerary->places.count = 0;
    for (size_t i = 0; i < saved->x.count; i++)
        LIST_ADD(&itinerary->places,
                 (struct place){{saved->x.at[i], saved->y.at[i], saved->yaw.at[i]},
                                saved->has_yaw.at[i] != 0});
    itinerary->requested = saved->requested && saved->x.count;
    itinerary->then_pause = saved->then_pause;
    itinerary->answered_id = saved->answers;
    error_set(&itinerary->refusal, "%s", saved->refusal);
    itinerary->missed = saved->missed;
    snprintf(itinerary->missed_text, sizeof itinerary->missed_text, "%s", saved->missed_text);
}

void itinerary_on_goal(struct itinerary *itinerary, const struct goal_message *goal)
{
    itinerary->request = *goal;
    itinerary->must_answer = true;
}

static int64_t stamp_of(const struct mission *mission)
{
    return mission->now_ns < 0 ? 0 : mission->now_ns;
}

/* The command goes over the bus, because base_d and the launcher keep track of pauses too. */
static void set_paused(struct mission *mission, bool paused, const char *reason)
{
    mission->paused = paused;
    snprintf(mission->pause_reason, sizeof mission->pause_reason, "%.199s", paused ? reason : "");
    publish(mission->out, &(struct message){TOPIC_CONTROL, stamp_of(mission),
                                            .control = {paused ? "pause" : "resume", reason}});
}

/* Each place gets the full time at a blocked passage, and all the retries. */
static void start_afresh(struct itinerary *itinerary, struct mission *mission)
{
    itinerary->navigation = (struct navigation){0};
    itinerary->changed = true;
    mission->passages[0].positions.count = mission->passages[0].waits.count = 0;
    if (mission->monitor.state != ROUTE_NONE)
        mission_stop_robot(mission);
    mission_reopen(mission);
}

static void accept_request(struct itinerary *itinerary, struct mission *mission, struct place place)
{
    itinerary->then_pause = mission->paused || (itinerary->requested && itinerary->then_pause);
    if (!itinerary->requested) {
        LIST_ADD(&itinerary->places, place);
        memmove(itinerary->places.at + 1, itinerary->places.at,
                (itinerary->places.count - 1) * sizeof place);
    }
    itinerary->places.at[0] = place;
    itinerary->requested = true;
    start_afresh(itinerary, mission);
    if (mission->paused)
        set_paused(mission, false, "going to a goal");
}

void itinerary_answer(struct itinerary *itinerary, struct mission *mission, bool is_localized)
{
    const struct goal_message *goal = &itinerary->request;
    bool is_new = itinerary->must_answer && (!goal->id || goal->id != itinerary->answered_id);
    itinerary->changed |= itinerary->must_answer;
    itinerary->must_answer = false;
    if (!is_new)
        return;
    struct place place = {{goal->x, goal->y, goal->has_yaw ? goal->yaw : 0}, goal->has_yaw};
    struct error *refusal = &itinerary->refusal;
    itinerary->answered_id = goal->id;
    *refusal->text = '\0';
    if (mission->phase == MISSION_DONE || mission->stays_on_way_home)
        error_set(refusal, "the mission has ended: %.150s", mission->reason);
    else if (!is_localized || navigation_check(mission, place, refusal))
        accept_request(itinerary, mission, place);
    if (*refusal->text)
        publish_event(mission->out, stamp_of(mission), "warning",
                      "the goal at (%.2f, %.2f) was refused: %s", goal->x, goal->y, refusal->text);
    else
        publish_event(mission->out, stamp_of(mission), "info", "going to (%.2f, %.2f)%s", goal->x,
                      goal->y, is_localized ? "" : " once the robot knows where it is");
}

static void note_miss(struct itinerary *itinerary, struct place place, const char *reason)
{
    size_t used = strlen(itinerary->missed_text);
    if (++itinerary->missed <= MAX_NAMED_GOALS)
        snprintf(itinerary->missed_text + used, sizeof itinerary->missed_text - used,
                 "%s(%.2f, %.2f): %.200s", used ? "; " : "", place.pose.x, place.pose.y, reason);
}

static void warn_of_misses(const struct itinerary *itinerary, const struct mission *mission)
{
    publish_warning(mission->out, stamp_of(mission), "goal_not_reached",
                    "%lld %s not reached: %s%s", (long long)itinerary->missed,
                    itinerary->missed == 1 ? "goal was" : "goals were", itinerary->missed_text,
                    itinerary->missed > MAX_NAMED_GOALS ? "; and others" : "");
}

/* Ends the visit to the first place. `failure` is NULL if the robot has reached it. */
static void end_visit(struct itinerary *itinerary, struct mission *mission, const char *failure)
{
    struct place place = itinerary->places.at[0];
    char text[sizeof mission->pause_reason];
    snprintf(text, sizeof text, "the goal at (%.2f, %.2f) was %s%.120s", place.pose.x, place.pose.y,
             failure ? "not reached: " : "reached", failure ? failure : "");
    if (!failure || itinerary->missed >= MAX_NAMED_GOALS) /* otherwise the warning says it */
        publish_event(mission->out, mission->now_ns, failure ? "warning" : "info", "%s", text);
    if (failure) {
        note_miss(itinerary, place, failure);
        warn_of_misses(itinerary, mission);
    }
    memmove(itinerary->places.at, itinerary->places.at + 1,
            --itinerary->places.count * sizeof place);
    start_afresh(itinerary, mission);
    if (itinerary->then_pause)
        set_paused(mission, true, text);
    itinerary->requested = itinerary->then_pause = false;
}

bool itinerary_update(struct itinerary *itinerary, struct mission *mission)
{
    if (itinerary->places.count) {
        struct error reason;
        enum navigation_state state =
            navigation_update(&itinerary->navigation, mission, itinerary->places.at[0], &reason);
        if (state != NAVIGATION_ACTIVE)
            end_visit(itinerary, mission, state == NAVIGATION_FAILED ? reason.text : NULL);
        return true;
    }
    if (mission->visits_goals)
        mission_end_exploring(mission, "complete",
                              itinerary->missed ? "no goal is left, but not all were reached"
                                                : "all goals were reached",
                              mission->context.settings->mission.return_home);
    return mission->visits_goals;
}

static void abandon_all(struct itinerary *itinerary, const struct mission *mission)
{
    for (size_t i = 0; i < itinerary->places.count; i++)
        note_miss(itinerary, itinerary->places.at[i], mission->reason);
    warn_of_misses(itinerary, mission);
    itinerary->places.count = 0;
    itinerary->requested = itinerary->then_pause = false;
    itinerary->changed = true;
}

void itinerary_publish(struct itinerary *itinerary, const struct mission *mission)
{
    if (itinerary->places.count && mission->phase != MISSION_EXPLORING)
        abandon_all(itinerary, mission);
    if (!itinerary->changed)
        return;
    itinerary->changed = false;
    struct goals_message goals = {.requested = itinerary->requested,
                                  .then_pause = itinerary->then_pause,
                                  .answers = itinerary->answered_id,
                                  .refusal = itinerary->refusal.text,
                                  .missed = itinerary->missed,
                                  .missed_text = itinerary->missed_text};
    struct poses poses = {0};
    int64_t *has_yaw = xcalloc(itinerary->places.count, sizeof *has_yaw);
    for (size_t i = 0; i < itinerary->places.count; i++) {
        LIST_ADD(&poses, itinerary->places.at[i].pose);
        has_yaw[i] = itinerary->places.at[i].has_yaw;
    }
    double *columns = poses_to_columns(&poses, &goals.x, &goals.y, &goals.yaw);
    goals.has_yaw.at = has_yaw;
    goals.has_yaw.count = poses.count;
    publish(mission->out, &(struct message){TOPIC_GOALS, stamp_of(mission), .goals = goals});
    free(columns);
    free(has_yaw);
    free(poses.at);
}
