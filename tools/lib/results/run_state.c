#include "tools/lib/results/run_state.h"

#include "common/messages/control.h"
#include "common/messages/localization.h"

#include <string.h>

/* The coverage curve gets a sample each time coverage rises by one of this many steps. */
enum { COVERAGE_STEPS = 1000 };
/* The pose of a robot at rest jitters by less than this. */
#define MIN_CHORD_M 0.2

static void on_pose(struct run_state *run_state, const struct message *message)
{
    struct track *track = &run_state->trajectory;
    struct stamped_pose pose = {message->stamp_ns,
                                {message->pose.x, message->pose.y, message->pose.yaw}};
    if (!track->count)
        run_state->first_ns = run_state->last_ns = message->stamp_ns;
    if (message->stamp_ns > run_state->last_ns)
        run_state->last_ns = message->stamp_ns;
    if (message->seq == 1)
        run_state->first_pose = track->count;
    LIST_ADD(track, pose);
}

/* Replaces poses by their optimised values. The search starts where the sequence number points,
 * but it matches by stamp, because a `pose` message may have been lost. */
static void on_trajectory(struct run_state *run_state, const struct trajectory_message *optimised)
{
    struct track *track = &run_state->trajectory;
    double hint = (double)run_state->first_pose + (double)optimised->first_seq - 1;
    size_t next = (size_t)clamp(hint, 0, (double)track->count);
    for (size_t i = 0; i < optimised->x.count; i++) {
        size_t tried = 0;
        while (tried < track->count &&
               track->at[(next + tried) % track->count].stamp_ns != optimised->stamps_ns.at[i])
            tried++;
        if (tried == track->count)
            continue;
        next = (next + tried) % track->count;
        track->at[next++].pose =
            (struct pose){optimised->x.at[i], optimised->y.at[i], optimised->yaw.at[i]};
    }
}

static void on_odom(struct run_state *run_state, const struct odom_message *odom)
{
    struct point current = {odom->x, odom->y};
    run_state->odometer_m += run_state->has_odom ? distance(run_state->odom, current) : 0;
    run_state->odom = current;
    run_state->has_odom = true;
}

static struct coverage_sample current_sample(const struct run_state *run_state)
{
    return (struct coverage_sample){run_state_duration_s(run_state),
                                    run_state_distance_m(run_state),
                                    run_state->last_truth.coverage};
}

const char *unreached_cause_name(enum unreachable_cause cause)
{
    static const char *const names[CAUSE_COUNT] = {
        [CAUSE_UNKNOWN] = "unknown", [CAUSE_NOT_OBSERVED] = "not_observed",
        [CAUSE_BLOCKED] = "blocked", [CAUSE_HIDDEN_OBSTACLE] = "hidden_obstacle",
        [CAUSE_ZONE] = "zone",       [CAUSE_TOO_NARROW] = "too_narrow"};
    return names[cause];
}

/* Another planner may give no causes, or ones that this release does not know. */
static enum unreachable_cause cause_at(struct int_array causes, size_t index)
{
    bool known = index < causes.count && causes.at[index] >= 0 && causes.at[index] < CAUSE_COUNT;
    return known ? (enum unreachable_cause)causes.at[index] : CAUSE_UNKNOWN;
}

/* The outcome is cleared again if the planner resumes exploring on its way home. */
static void on_mission(struct run_state *run_state, const struct mission_message *mission)
{
    snprintf(run_state->state, sizeof run_state->state, "%s", mission->state);
    if (!*mission->outcome)
        run_state->explored = (struct coverage_sample){0};
    else if (!*run_state->outcome)
        run_state->explored = current_sample(run_state);
    run_state_set_outcome(run_state, mission->outcome, mission->reason);
    run_state->plans = mission->plans;
    current_zones_on_mission(&run_state->zones, mission);
    run_state->unreached.count = 0;
    for (size_t i = 0; i < mission->unreachable_x.count && i < mission->unreachable_y.count; i++) {
        struct point place = {mission->unreachable_x.at[i], mission->unreachable_y.at[i]};
        LIST_ADD(&run_state->unreached,
                 (struct reported_place){place, cause_at(mission->unreachable_cause, i)});
    }
}

static void on_contacts(struct run_state *run_state, const struct contacts_message *contacts)
{
    run_state->contacts.count = 0;
    for (size_t i = 0; i < contacts->x.count && i < contacts->y.count; i++)
        LIST_ADD(&run_state->contacts, (struct point){contacts->x.at[i], contacts->y.at[i]});
}

static void on_fit(struct run_state *run_state, const struct fit_message *fit)
{
    run_state->fit = fit->overall;
    run_state->fits.count = 0;
    for (size_t i = 0; i < fit->stamps_ns.count; i++)
        LIST_ADD(&run_state->fits,
                 (struct fit_sample){seconds(fit->stamps_ns.at[i]) - seconds(run_state->first_ns),
                                     fit->fraction.at[i],
                                     {fit->x.at[i], fit->y.at[i]}});
}

static void on_localization(struct run_state *run_state, const struct localization_message *message)
{
    run_state->is_searching = strcmp(message->state, LOCALIZATION_SURE) != 0;
    bool is_settled = run_state->is_frozen && run_state->kept_map.known_cells && message->was_sure;
    if (message->follows_searched_map && run_state->map.complete && !is_settled) {
        map_free(&run_state->kept_map);
        run_state->kept_map = map_copy(&run_state->map);
    } else if (!run_state->is_searching && !run_state->is_frozen) {
        map_free(&run_state->kept_map);
    }
}

const struct map *run_state_saved_map(const struct run_state *run_state)
{
    return run_state->kept_map.known_cells ? &run_state->kept_map : &run_state->map;
}

static void on_truth(struct run_state *run_state, const struct truth_message *truth,
                     int64_t stamp_ns)
{
    LIST_ADD(&run_state->truth, (struct stamped_pose){stamp_ns, {truth->x, truth->y, truth->yaw}});
    run_state->last_truth = *truth;
    double best =
        run_state->curve.count ? run_state->curve.at[run_state->curve.count - 1].coverage : -1;
    if (floor(truth->coverage * COVERAGE_STEPS) > floor(best * COVERAGE_STEPS))
        LIST_ADD(&run_state->curve, current_sample(run_state));
}

void run_state_configure(struct run_state *run_state, const struct settings *settings)
{
    run_state->is_frozen = settings->mapper.frozen;
    run_state->robot_radius_m = settings->robot.radius_m;
    current_zones_set(&run_state->zones, settings->mission.boundary, settings->mission.keep_out);
}

void run_state_update(struct run_state *run_state, const struct message *message,
                      const struct publisher *out)
{
    resume_point_update(&run_state->resume, message,
                        !run_state->is_searching && !run_state->is_frozen, out);
    run_state->battery_low |= message->topic == TOPIC_CONTROL && message->control.reason &&
                              strstr(message->control.reason, REASON_BATTERY_LOW);
    if (message->topic == TOPIC_MAP) {
        map_apply(&run_state->map, message, out);
    } else if (message->topic == TOPIC_FINISH && run_state->unreached.count &&
               !run_state->seen_map.log_odds) {
        run_state->seen_map = map_copy(&run_state->map);
    } else if (message->topic == TOPIC_POSE) {
        on_pose(run_state, message);
    } else if (message->topic == TOPIC_TRAJECTORY) {
        on_trajectory(run_state, &message->trajectory);
    } else if (message->topic == TOPIC_ODOM) {
        on_odom(run_state, &message->odom);
    } else if (message->topic == TOPIC_MISSION) {
        on_mission(run_state, &message->mission);
    } else if (message->topic == TOPIC_ZONES) {
        current_zones_set(&run_state->zones, message->zones.boundary, message->zones.keep_out);
    } else if (message->topic == TOPIC_CONTACTS) {
        on_contacts(run_state, &message->contacts);
    } else if (message->topic == TOPIC_LOCALIZATION) {
        on_localization(run_state, &message->localization);
    } else if (message->topic == TOPIC_FIT) {
        on_fit(run_state, &message->fit);
    } else if (message->topic == TOPIC_EVENT) {
        warnings_on_event(&run_state->warnings, &message->event);
    } else if (message->topic == TOPIC_TRUTH) {
        on_truth(run_state, &message->truth, message->stamp_ns);
    } else if (message->topic == TOPIC_SCORE) {
        run_state->score = message->score;
        run_state->scored = true;
    }
}

void run_state_free(struct run_state *run_state)
{
    map_free(&run_state->map);
    map_free(&run_state->seen_map);
    map_free(&run_state->kept_map);
    free(run_state->trajectory.at);
    free(run_state->truth.at);
    free(run_state->unreached.at);
    free(run_state->contacts.at);
    free(run_state->fits.at);
    free(run_state->warnings.at);
    current_zones_free(&run_state->zones);
    free(run_state->curve.at);
    resume_point_free(&run_state->resume);
    free(run_state->resume_command);
}

void run_state_set_outcome(struct run_state *run_state, const char *outcome, const char *reason)
{
    snprintf(run_state->outcome, sizeof run_state->outcome, "%s", outcome);
    snprintf(run_state->reason, sizeof run_state->reason, "%s", reason ? reason : "");
    if (!*outcome || strcmp(outcome, "complete") == 0)
        warnings_remove(&run_state->warnings, "incomplete");
    else
        warnings_set(&run_state->warnings, "incomplete", "the outcome is %s%s%s", outcome,
                     *run_state->reason ? ": " : "", run_state->reason);
}

double run_state_duration_s(const struct run_state *run_state)
{
    return seconds(run_state->last_ns - run_state->first_ns);
}

/* The length of the trajectory in chords that are longer than its jitter. */
static double track_length_m(const struct track *track)
{
    double length_m = 0;
    for (size_t i = 1, from = 0; i < track->count; i++) {
        double chord_m = distance(position(track->at[from].pose), position(track->at[i].pose));
        if (chord_m >= MIN_CHORD_M || i + 1 == track->count) {
            length_m += chord_m;
            from = i;
        }
    }
    return length_m;
}

static bool odometry_is_broken(const struct warnings *warnings)
{
    static const char *const codes[] = {"odometry_missing", "odometry_frozen", "odometry_reset",
                                        "odometry_two_publishers"};
    for (size_t i = 0; i < COUNT_OF(codes); i++)
        if (warnings_find(warnings, codes[i]))
            return true;
    return false;
}

double run_state_distance_m(const struct run_state *run_state)
{
    if (run_state->truth.count)
        return run_state->last_truth.distance_m;
    if (run_state->has_odom && !odometry_is_broken(&run_state->warnings))
        return run_state->odometer_m;
    return track_length_m(&run_state->trajectory);
}

double run_state_coverage(const struct run_state *run_state)
{
    return run_state->scored ? run_state->score.coverage : run_state->last_truth.coverage;
}

const struct coverage_sample *run_state_first_with_coverage(const struct run_state *run_state,
                                                            double coverage)
{
    for (size_t i = 0; i < run_state->curve.count; i++)
        if (run_state->curve.at[i].coverage >= coverage)
            return &run_state->curve.at[i];
    return NULL;
}
