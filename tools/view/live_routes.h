/* What a browser may ask of a live run. */
#pragma once
#include "common/bus/bus.h"
#include "tools/view/access.h"
#include "tools/view/scene.h"
#include "tools/view/server.h"

/* The routes' owner. */
struct live {
    struct bus *bus;
    struct run_state run_state;
    struct scene *scene;
    char run[17];     /* tells this viewer's versions from an earlier one's */
    int64_t heard_ns; /* the last pose, by the machine's clock */
    int64_t asked_ns; /* the last request for the state; 0 for never */
    bool over;
};

extern const struct route LIVE_ROUTES[];
