#include "tools/lib/results/resume_point.h"

#include "common/map/state_bytes.h"

void resume_point_start(struct resume_point *point, const struct state_store *loaded)
{
    resume_point_free(point);
    *point = (struct resume_point){.graph.in_sync = true, .awaits_search = true};
    state_store_put_all(&point->graph, state_store_kinds(loaded, 0, STATE_GRID - 1));
    struct state_records contacts =
        state_store_kinds(loaded, STATE_FIXED_CONTACTS, STATE_FIXED_CONTACTS);
    for (size_t i = 0; i < contacts.count; i++)
        LIST_ADD(&point->contacts,
                 state_get_pose(&(struct state_reader){contacts.at[i].data, contacts.at[i].size}));
}

void resume_point_update(struct resume_point *point, const struct message *message,
                         bool is_final_frame, const struct publisher *out)
{
    const struct contacts_message *contacts = &message->contacts;
    if (message->topic == TOPIC_STATE)
        state_store_apply(&point->graph, message, out);
    else if (message->topic == TOPIC_LOCALIZATION)
        point->awaits_search = false;
    else if (message->topic == TOPIC_CONTACTS && is_final_frame)
        poses_from_columns(&point->contacts, contacts->x, contacts->y, contacts->yaw);
    else if (message->topic == TOPIC_POSE && point->awaits_search)
        resume_point_free(point); /* someone else's mapper, which ignores the loaded map */
}

void resume_point_store(const struct resume_point *point, const struct map *grid,
                        struct state_store *store)
{
    if (point->graph.in_sync) /* otherwise it is older than the grid, and may not fit it */
        state_store_put_all(store, point->graph.records);
    if (!grid)
        return;
    state_put_grid(store, STATE_GRID, grid);
    struct state_bytes bytes = {0};
    for (size_t i = 0; i < point->contacts.count; i++, bytes.count = 0) {
        state_put_pose(&bytes, point->contacts.at[i]);
        state_store_put(store, state_key(STATE_FIXED_CONTACTS, (int64_t)i), bytes.at, bytes.count);
    }
    free(bytes.at);
}

void resume_point_free(struct resume_point *point)
{
    state_store_free(&point->graph);
    free(point->contacts.at);
    *point = (struct resume_point){0};
}
