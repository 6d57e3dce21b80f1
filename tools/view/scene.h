/* Turns a run's messages into the parts that the page draws (page/types.d.ts lists them). The live
 * view and the report share it. No socket, no clock. */
#pragma once
#include "tools/lib/results/run_state.h"
#include "tools/view/json_cache.h"

#define SCENE_INPUTS                                                                               \
    (TOPIC_BIT(SCAN) | TOPIC_BIT(POSE) | TOPIC_BIT(MAP) | TOPIC_BIT(TRAJECTORY) |                  \
     TOPIC_BIT(ROUTE) | TOPIC_BIT(PATH) | TOPIC_BIT(MISSION) | TOPIC_BIT(CONTROL) |                \
     TOPIC_BIT(ZONES) | TOPIC_BIT(ODOM) | TOPIC_BIT(PROGRESS) | TOPIC_BIT(DONE) |                  \
     TOPIC_BIT(EVENT) | TOPIC_BIT(TRUTH) | TOPIC_BIT(SCORE))

struct scene;

/* Borrows the run state. `title` is what the page calls the run. Release with scene_free. */
struct scene *scene_new(const struct run_state *run_state, const struct settings *settings,
                        const char *title);
void scene_free(struct scene *scene);

/* Call it once the run state has taken the message in. */
void scene_take(struct scene *scene, const struct message *message);
/* Adds the summary, from the run state's outcome. */
void scene_finish(struct scene *scene);
/* Brings the parts up to date; most of the work waits for this. */
const struct parts *scene_refresh(struct scene *scene);
/* The zones in force. The texts last until the next message. */
struct zones_message scene_zones(const struct scene *scene);
