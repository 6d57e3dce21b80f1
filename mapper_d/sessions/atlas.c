#include "mapper_d/sessions/atlas.h"

#include "common/messages/localization.h"
#include "mapper_d/grid/drawn_poses.h"
#include "mapper_d/sessions/join.h"

/* A robot needs this much room to each side to come in through an opening of the map. */
#define ENTRY_CLEARANCE_M 0.15

void atlas_free(struct atlas *atlas)
{
    if (atlas->localizer)
        slam_state_free(&atlas->known);
    localizer_destroy(atlas->localizer);
    if (atlas->frozen)
        occupancy_free(atlas->frozen);
}

/* Whether free and unknown cells, but no wall, lie around an unknown cell. */
static bool is_entry(const struct map *map, struct cell centre)
{
    struct box near = box_around(centre, 1);
    struct box around = box_around(centre, (int)ceil(ENTRY_CLEARANCE_M / map->resolution_m));
    bool touches_floor = false;
    FOR_EACH_CELL (c, near)
        touches_floor |= map_log_odds(map, c) < 0;
    if (!touches_floor)
        return false;
    FOR_EACH_CELL (c, around)
        if (map_log_odds(map, c) > 0)
            return false;
    return true;
}

static bool is_closed(const struct map *map)
{
    FOR_EACH_CELL (c, map->box)
        if (map_log_odds(map, c) == 0 && is_entry(map, c))
            return false;
    return true;
}

/* Starts the localiser, and an empty session whose scans are numbered from `scans` on. */
static void begin_search(struct atlas *atlas, struct slam_state *active, int64_t scans)
{
    *active = (struct slam_state){.trajectory.discarded = scans};
    map_builder_init(&active->builder, atlas->known.builder.settings);
    active->builder.keyframes.offered_scans = scans;
    localizer_destroy(atlas->localizer);
    atlas->localizer = localizer_create(occupancy_map(atlas->known.builder.active.occupancy));
    atlas->has_scan = atlas->seems_outside = false;
}

static void apply_to_map(void *map, const struct message *message)
{
    struct message numbered = *message;
    numbered.seq = ((struct map *)map)->seq + 1;
    if (message->topic == TOPIC_MAP)
        map_apply(map, &numbered, NULL);
}

/* Keeps the loaded map as it is shown, and reduces the session to that grid, which nothing moves.
 */
static void freeze(struct atlas *atlas, struct slam_state *loaded)
{
    const struct settings *settings = loaded->builder.settings;
    struct slam_state bare = {0};
    struct map shown = {0};
    contact_layer_publish(&loaded->contacts, &loaded->builder, &loaded->trajectory, true, 0,
                          &(struct publisher){apply_to_map, &shown});
    atlas->frozen = occupancy_new(settings);
    occupancy_add_map(atlas->frozen, &shown);
    map_free(&shown);
    map_builder_init(&bare.builder, settings);
    bare.builder.restored = map_copy(occupancy_map(loaded->builder.active.occupancy));
    occupancy_add_map(bare.builder.active.occupancy, &bare.builder.restored);
    for (size_t i = 0; i < loaded->contacts.contacts.count; i++)
        contact_layer_add(
            &bare.contacts,
            (struct anchored_pose){CONTACT_IN_MAP_FRAME, loaded->contacts.contacts.at[i].robot});
    slam_state_free(loaded);
    *loaded = bare;
}

void atlas_take_over(struct slam_state *state, struct saved_map *saved)
{
    struct map_builder *builder = &state->builder;
    if (saved->graph.nodes.count) {
        slam_init(&state->slam, (struct pose){0, 0, 0});
        pose_graph_free(&state->slam.graph);
        state->slam.graph = saved->graph;
    }
    builder->restored = saved->base;
    builder->keyframes = saved->keyframes;
    builder->active.drawn_poses = saved->drawn_poses;
    builder->active.mirrors = saved->mirrors;
    state->contacts = saved->contacts;
    map_builder_load(builder, &saved->grid);
    map_free(&saved->grid);
    *saved = (struct saved_map){0};
}

void atlas_resend(struct atlas *atlas)
{
    atlas->must_send_known = true;
}

void atlas_search_saved(struct atlas *atlas, struct slam_state *active, struct saved_map *saved)
{
    atlas_take_over(active, saved);
    if (active->builder.settings->mapper.frozen)
        freeze(atlas, active);
    struct pose_graph *graph = &active->slam.graph;
    if (graph->nodes.count == 0) {
        slam_init(&active->slam, (struct pose){0, 0, 0});
        drawn_poses_copy(&active->builder.active.drawn_poses, graph);
    }
    pose_graph_begin_run(graph);
    atlas->known = *active;
    atlas->is_closed = is_closed(occupancy_map(active->builder.active.occupancy));
    atlas->must_send_known = true;
    begin_search(atlas, active, 0);
}

/* Brings the graph and the grid to rest, so that a pose in the grid is one in the graph. */
static void set_aside(struct atlas *atlas, struct slam_state *active, int64_t stamp_ns,
                      const struct publisher *out)
{
    struct pose robot = slam_state_robot(active);
    publish_warning(out, stamp_ns, "lost",
                    "near (%.1f, %.1f) the scans stopped fitting the map, as when the robot is "
                    "carried; it draws nothing until it has found itself again",
                    robot.x, robot.y);
    slam_state_apply(active, slam_finish(&active->slam));
    map_builder_finish(&active->builder, &active->slam.graph);
    trajectory_publish(&active->trajectory, &active->slam.graph, stamp_ns, out);
    atlas->known = *active;
    atlas->lost_ns = stamp_ns;
    atlas->was_sure = atlas->must_send_known = true;
    atlas->is_closed = false; /* the robot is in the same building, so it is worth going on */
}

void atlas_search_again(struct atlas *atlas, struct slam_state *active, int64_t stamp_ns,
                        const struct publisher *out)
{
    int64_t scans = trajectory_count(&active->trajectory);
    if (atlas->localizer) {
        publish_event(out, stamp_ns, "warning",
                      "the scans stopped fitting during the search, which starts again");
        session_drop(&atlas->known, active, out);
        slam_state_free(active);
    } else {
        set_aside(atlas, active, stamp_ns, out);
    }
    atlas->has_hint = false;
    begin_search(atlas, active, scans);
}

void atlas_hint(struct atlas *atlas, struct pose hint, int64_t stamp_ns,
                const struct publisher *out)
{
    atlas->hint = hint;
    atlas->has_hint = atlas->localizer != NULL;
    if (!atlas->localizer)
        publish_event(out, stamp_ns, "info", "the robot knows where it is, and ignores the hint");
}

static void pass_only_map(void *out, const struct message *message)
{
    if (message->topic == TOPIC_MAP)
        publish(out, message);
}

/* Publishes the map that the run would save if it ended now. */
static void send_known(struct atlas *atlas, int64_t stamp_ns, const struct publisher *out)
{
    struct slam_state *known = &atlas->known;
    if (atlas->frozen)
        occupancy_publish(atlas->frozen, true, stamp_ns, out);
    else
        contact_layer_publish(&known->contacts, &known->builder, &known->trajectory, true, stamp_ns,
                              out);
}

static void publish_search(struct atlas *atlas, const struct localizer_result *result,
                           int64_t stamp_ns, const struct publisher *out)
{
    bool is_hopeless = atlas->is_closed && result->state == LOCALIZER_NOT_IN_MAP;
    struct localization_message message = {.state = is_hopeless ? LOCALIZATION_NOT_IN_MAP
                                                                : LOCALIZATION_SEARCHING,
                                           .since_ns = atlas->since_ns,
                                           .was_sure = atlas->was_sure,
                                           .follows_searched_map = atlas->must_send_known};
    struct publisher copy = *out;
    if (atlas->must_send_known)
        send_known(atlas, stamp_ns, &(struct publisher){pass_only_map, &copy, out->stage});
    atlas->must_send_known = false;
    struct poses poses = {0};
    for (size_t i = 0; i < result->count; i++)
        LIST_ADD(&poses, result->candidates[i].pose);
    double *columns = poses_to_columns(&poses, &message.x, &message.y, &message.yaw);
    publish(out, &(struct message){TOPIC_LOCALIZATION, stamp_ns, .localization = message});
    free(columns);
    free(poses.at);
}

static void join(struct atlas *atlas, struct slam_state *active, struct pose shift,
                 int64_t stamp_ns, const struct publisher *out)
{
    shift = session_join(&atlas->known, active, shift, out);
    slam_state_free(active);
    *active = atlas->known;
    localizer_destroy(atlas->localizer);
    atlas->localizer = NULL;
    struct localization_message message = {.state = LOCALIZATION_SURE,
                                           .since_ns = atlas->since_ns,
                                           .was_sure = atlas->was_sure,
                                           .shift_x = shift.x,
                                           .shift_y = shift.y,
                                           .shift_yaw = shift.yaw};
    publish(out, &(struct message){TOPIC_LOCALIZATION, stamp_ns, .localization = message});
    struct pose robot = slam_state_robot(active);
    if (atlas->was_sure)
        publish_warning(out, stamp_ns, "lost",
                        "the scans stopped fitting the map, as when the robot is carried; it found "
                        "itself again %.0f s later at (%.1f, %.1f)",
                        seconds(stamp_ns - atlas->lost_ns), robot.x, robot.y);
    else
        publish_event(out, stamp_ns, "info",
                      "the robot has found itself in the map after %.0f s, at (%.1f, %.1f)",
                      seconds(stamp_ns - atlas->since_ns), robot.x, robot.y);
}

bool atlas_add_scan(struct atlas *atlas, struct slam_state *active,
                    const struct deskewed_scan *scan, int64_t stamp_ns, const struct publisher *out)
{
    struct pose robot = slam_state_robot(active);
    if (!atlas->has_scan)
        atlas->since_ns = stamp_ns;
    if (atlas->has_hint)
        localizer_set_hint(atlas->localizer,
                           (struct localizer_hint){atlas->hint, robot, LOCALIZER_HINT_RADIUS_M,
                                                   LOCALIZER_HINT_RADIUS_RAD});
    atlas->has_hint = false;
    const struct localizer_result *result = localizer_add_scan(atlas->localizer, scan, robot);
    /* Readers learn of a search before its result, even if one scan is enough. */
    if (result->state == LOCALIZER_SURE && atlas->has_scan) {
        join(atlas, active, result->candidates[0].origin, stamp_ns, out);
        return true;
    }
    atlas->has_scan = true;
    if (result->hint_rejected && !atlas->hint_rejected)
        publish_event(out, stamp_ns, "warning",
                      "nothing near the hint fits the scans, so the whole map is searched");
    atlas->hint_rejected = result->hint_rejected;
    atlas->has_candidates = result->count > 0 && result->state != LOCALIZER_NOT_IN_MAP;
    if (result->state == LOCALIZER_NOT_IN_MAP && !atlas->seems_outside) {
        atlas->seems_outside = true;
        publish_event(out, stamp_ns, "warning", "the robot is in no part of the map%s",
                      atlas->is_closed ? "" : "; it explores on, in case it comes into it");
    }
    publish_search(atlas, result, stamp_ns, out);
    return false;
}

void atlas_give_up(struct atlas *atlas, int64_t stamp_ns, const struct publisher *out)
{
    const char *finding = !atlas->has_candidates ? "no part of the map fits what it saw"
                                                 : "what it saw did not single out one place";
    if (atlas->was_sure)
        publish_warning(out, stamp_ns, "lost",
                        "the robot lost its place, as when it is carried, and did not find it "
                        "again: %s; the map is saved as it was then, and the poses of the last "
                        "%.0f s are not in its frame",
                        finding, seconds(stamp_ns - atlas->lost_ns));
    else
        publish_warning(out, stamp_ns, "not_in_map",
                        "the robot did not find itself in the loaded map: %s; the map is saved "
                        "unchanged, and the trajectory is not in its frame; check --map, or give "
                        "the start with --pose",
                        finding);
    send_known(atlas, stamp_ns, out);
}
