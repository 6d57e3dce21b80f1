/* Converts a run's messages into the JSON entries that the page draws (page/types.d.ts lists them).
 * Both the live view and the report use it. It uses no socket and no clock. */
#pragma once
#include "tools/lib/results/run_state.h"
#include "tools/view/json_cache.h"

#define SCENE_INPUTS                                                                               \
    (TOPIC_BIT(SCAN) | TOPIC_BIT(POSE) | TOPIC_BIT(MAP) | TOPIC_BIT(TRAJECTORY) |                  \
     TOPIC_BIT(ROUTE) | TOPIC_BIT(PATH) | TOPIC_BIT(MISSION) | TOPIC_BIT(CONTROL) |                \
     TOPIC_BIT(ZONES) | TOPIC_BIT(ODOM) | TOPIC_BIT(PROGRESS) | TOPIC_BIT(DONE) |                  \
     TOPIC_BIT(EVENT) | TOPIC_BIT(TRUTH) | TOPIC_BIT(SCORE) | TOPIC_BIT(CONTACTS) |                \
     TOPIC_BIT(FIT) | TOPIC_BIT(PREDICTION) | TOPIC_BIT(GOALS) | TOPIC_BIT(LOCALIZATION))

struct scene;

/* Borrows the run state. `title` is the run's name on the page. Release with scene_free. */
struct scene *scene_new(const struct run_state *run_state, const struct settings *settings,
                        const char *title);
/* Frees the scene and its cache, but not the run state. */
void scene_free(struct scene *scene);

/* Handles one message. Call it after the run state has been updated with the message. */
void scene_on_message(struct scene *scene, const struct message *message);
/* Whether the robot is searching for its place in a map. */
bool scene_is_searching(const struct scene *scene);
/* Adds the summary of the run. Call it when the run state has its outcome. */
void scene_finish(struct scene *scene);
/* Updates the cache and returns it; the scene still owns it. Most of the JSON encoding is deferred
 * until this call. */
const struct json_cache *scene_refresh(struct scene *scene);
