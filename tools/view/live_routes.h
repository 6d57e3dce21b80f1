/* The HTTP routes of the live view: the page, its state, the map download, and the commands. */
#pragma once
#include "common/bus/bus.h"
#include "tools/view/access.h"
#include "tools/view/scene.h"
#include "tools/view/server.h"

/* The context that is passed to the route handlers. */
struct live {
    struct bus *bus;
    struct run_state run_state;
    struct scene *scene;
    char run[17]; /* random id that separates this viewer's versions from an earlier one's */
    int64_t last_pose_ns;    /* when the last pose arrived, on the monotonic clock */
    int64_t last_request_ns; /* when /state was last requested; 0 if never */
    bool over;               /* the run has ended */
};

/* For server_open, with a `struct live` as the context. */
extern const struct route LIVE_ROUTES[];
