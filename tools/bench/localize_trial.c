#include "tools/bench/localize_trial.h"

#include "common/map/state_bytes.h"
#include "common/messages/codec.h"
#include "common/messages/finish.h"
#include "common/messages/localization.h"
#include "tools/bench/calibrated_log.h"
#include "tools/sim/simulation.h"

/* A simulated robot that stands still ends its trial at the time that this speed would need. */
#define SLOWEST_M_S 0.05

struct watch {
    struct in_process stages;
    struct simulation *simulation; /* NULL for a log */
    const struct track *reference; /* NULL for a simulation */
    struct localize_record record;
    struct pose truth;
    int64_t first_ns, poses;
    double limit_m;
    bool over;
};

/* Hands mapper_d the grid, as the launcher does for a map_server file. */
static void give_map(struct watch *watch, const struct map *map)
{
    struct loaded_map loaded = {0};
    state_put_grid(&loaded.records, STATE_GRID, map);
    in_process_load_map(&watch->stages, &loaded);
    loaded_map_free(&loaded);
}

static int earlier_first(const void *left, const void *right)
{
    const struct stamped_pose *a = left, *b = right;
    return (a->stamp_ns > b->stamp_ns) - (a->stamp_ns < b->stamp_ns);
}

static const struct stamped_pose *pose_at(const struct track *track, int64_t stamp_ns)
{
    return bsearch(&(struct stamped_pose){stamp_ns}, track->at, track->count, sizeof *track->at,
                   earlier_first);
}

static void on_pose(struct watch *watch, const struct message *message)
{
    struct localize_record *record = &watch->record;
    if (watch->reference) {
        const struct stamped_pose *truth = pose_at(watch->reference, message->stamp_ns);
        if (!truth)
            return;
        record->distance_m +=
            watch->poses ? distance(position(watch->truth), position(truth->pose)) : 0;
        watch->truth = truth->pose;
    } else if (watch->simulation) {
        watch->truth = watch->simulation->body.pose;
    }
    if (watch->poses++ == 0) {
        watch->first_ns = message->stamp_ns;
        record->start = watch->truth;
    }
    record->time_s = seconds(message->stamp_ns - watch->first_ns);
    record->error_m = hypot(message->pose.x - watch->truth.x, message->pose.y - watch->truth.y);
    record->error_rad = fabs(wrap_angle(message->pose.yaw - watch->truth.yaw));
    watch->over = record->outcome != LOCALIZE_UNDECIDED || record->distance_m > watch->limit_m ||
                  (watch->simulation && record->time_s > watch->limit_m / SLOWEST_M_S);
}

static void watch_message(void *receiver, const struct message *message)
{
    struct watch *watch = receiver;
    struct localize_record *record = &watch->record;
    if (watch->simulation && SIMULATION_INPUTS >> message->topic & 1)
        simulation_on_message(watch->simulation, message);
    if (message->topic == TOPIC_TRUTH) {
        record->distance_m = message->truth.distance_m;
    } else if (message->topic == TOPIC_LOCALIZATION) {
        if (strcmp(message->localization.state, LOCALIZATION_SURE) == 0)
            record->outcome = LOCALIZE_SURE;
        if (strcmp(message->localization.state, LOCALIZATION_NOT_IN_MAP) == 0)
            record->outcome = LOCALIZE_NOT_IN_MAP;
        if (message->localization.x.count && record->first_search_s == 0)
            record->first_search_s = NAN; /* until this scan has been timed */
    } else if (message->topic == TOPIC_POSE) {
        on_pose(watch, message);
    }
}

/* Fails once the trial is over, which ends a simulation at once. */
static bool run_and_time(void *slot, enum stage_id stage, int64_t stamp_ns, struct error *error)
{
    struct watch *watch = ((struct stage_slot *)slot)->stages->listener.receiver;
    struct localize_record *record = &watch->record;
    struct pipeline all_stages = in_process_pipeline(&watch->stages);
    bool ok = pipeline_run_stage(&all_stages, stage, stamp_ns, error);
    double mapper_s = watch->stages.slots[MAPPER_D].cpu_s;
    if (watch->poses > 1 && record->outcome == LOCALIZE_UNDECIDED)
        record->slowest_search_s = max_d(record->slowest_search_s, mapper_s - record->mapper_s);
    record->mapper_s = mapper_s;
    if (isnan(record->first_search_s))
        record->first_search_s = mapper_s;
    return ok && !watch->over;
}

static void watch_start(struct watch *watch, const struct settings *settings, const struct map *map)
{
    watch->record.outcome = LOCALIZE_UNDECIDED;
    in_process_init(&watch->stages, settings, (struct publisher){watch_message, watch, "bench"});
    give_map(watch, map);
}

struct localize_record localize_in_world(struct world *world, struct pose start,
                                         const struct map *map, const struct settings *settings,
                                         double limit_m)
{
    struct settings true_settings = *settings, told = *settings;
    struct simulation simulation;
    struct watch watch = {.simulation = &simulation, .limit_m = limit_m};
    struct error error;
    if (!simulation_set_start(world, true, &start, &true_settings, &error))
        return watch.record;
    /* The stages must not learn the start. */
    told.mapper.origin_x_m = told.mapper.origin_y_m = told.mapper.origin_yaw_rad = 0;
    told.mission.start_paused = told.mission.return_home = false;
    simulation_init(&simulation, world, &true_settings);
    watch_start(&watch, &told, map);
    simulation_run(&simulation,
                   &(struct pipeline){in_process_pipeline(&watch.stages).out, run_and_time},
                   &error);
    in_process_free(&watch.stages);
    simulation_free(&simulation);
    return watch.record;
}

static void play(struct in_process *stages, const struct message *message,
                 const struct pipeline *pipeline)
{
    struct error error;
    publish(&pipeline->out, message);
    in_process_drop_after_mapper(stages);
    for (int stage = LIDAR_D; stage <= MAPPER_D && message->topic != TOPIC_ODOM; stage++)
        pipeline_run_stage(pipeline, (enum stage_id)stage, message->stamp_ns, &error);
}

struct localize_record localize_in_log(const struct split_log *log, size_t first, double limit_m)
{
    struct watch watch = {.reference = &log->reference, .limit_m = limit_m};
    watch_start(&watch, &log->settings, &log->map);
    struct pipeline pipeline = {in_process_pipeline(&watch.stages).out, run_and_time};
    for (size_t i = first; i < log->messages.count && !watch.over; i++)
        play(&watch.stages, &log->messages.at[i], &pipeline);
    in_process_free(&watch.stages);
    return watch.record;
}

static bool keep_message(void *receiver, const struct message *message)
{
    struct split_log *log = receiver;
    struct message copy;
    struct error error;
    msgpack_sbuffer buffer = {0};
    message_encode(message, &buffer);
    if (message_decode(&copy, message->topic, buffer.data, buffer.size, &error))
        LIST_ADD(&log->messages, copy);
    msgpack_sbuffer_destroy(&buffer);
    return true;
}

static void collect(void *run_state, const struct message *message)
{
    run_state_update(run_state, message, NULL);
}

static void map_messages(const struct split_log *log, size_t count, struct run_state *run_state)
{
    struct in_process stages;
    in_process_init(&stages, &log->settings, (struct publisher){collect, run_state, "bench"});
    struct pipeline pipeline = in_process_pipeline(&stages);
    for (size_t i = 0; i < count; i++)
        play(&stages, &log->messages.at[i], &pipeline);
    play(&stages, &(struct message){TOPIC_FINISH, run_state->last_ns, .finish = {FINISH_LOG_ENDED}},
         &pipeline);
    in_process_free(&stages);
    struct track *track = &run_state->trajectory;
    if (track->count)
        qsort(track->at, track->count, sizeof *track->at, earlier_first);
}

/* Moves `whole` rigidly so that it fits `half` in the least squares sense. Both start at the same
 * pose, but a tiny turn there would count as a large error far away. */
static void align_tracks(struct track *whole, const struct track *half)
{
    struct point from = {0, 0}, to = {0, 0};
    double count = 0, dot = 0, cross = 0;
    for (size_t i = 0; i < half->count; i++) {
        const struct stamped_pose *match = pose_at(whole, half->at[i].stamp_ns);
        if (!match)
            continue;
        struct pose a = match->pose, b = half->at[i].pose;
        count++;
        from = point_lerp(from, position(a), 1 / count);
        to = point_lerp(to, position(b), 1 / count);
        dot += a.x * b.x + a.y * b.y;
        cross += a.x * b.y - a.y * b.x;
    }
    double yaw = atan2(cross - count * (from.x * to.y - from.y * to.x),
                       dot - count * (from.x * to.x + from.y * to.y));
    struct pose shift =
        pose_compose((struct pose){to.x, to.y, yaw}, (struct pose){-from.x, -from.y, 0});
    for (size_t i = 0; i < whole->count; i++)
        whole->at[i].pose = pose_compose(shift, whole->at[i].pose);
}

bool split_log_init(struct split_log *log, const char *path, const struct words *assignments,
                    struct error *error)
{
    struct sensor_source source;
    *log = (struct split_log){0};
    if (!calibrated_log_open(&source, path, &(struct topic_selection){0}, assignments,
                             &log->settings, error) ||
        !sensor_source_play(&source, &(struct listener){keep_message, log}, error))
        return false;
    struct run_state half = {0}, whole = {0};
    map_messages(log, log->messages.count / 2, &half);
    map_messages(log, log->messages.count, &whole);
    bool ok = half.map.known_cells && half.trajectory.count && whole.trajectory.count;
    if (ok) {
        align_tracks(&whole.trajectory, &half.trajectory);
        log->map = map_copy(&half.map);
        log->reference = whole.trajectory;
        whole.trajectory = (struct track){0};
    }
    run_state_free(&half);
    run_state_free(&whole);
    return ok || fail(error, "the first half of %s gives no map", path);
}

void split_log_free(struct split_log *log)
{
    for (size_t i = 0; i < log->messages.count; i++)
        message_free(&log->messages.at[i]);
    free(log->messages.at);
    map_free(&log->map);
    free(log->reference.at);
}
