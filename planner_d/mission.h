/* The state of the mission, and the steps that its phases share. The phases are in exploration.h
 * and return_home.h. planner.c connects them to the messages. */
#pragma once
#include "planner_d/frontier/unreached.h"
#include "planner_d/progress_checker.h"
#include "planner_d/route_monitor.h"
#include "planner_d/strategy/strategy.h"

/* The first scans set the map's orientation permanently, so the robot stands still for this long to
 * take several. */
#define INITIAL_WAIT_S 1.9

enum mission_phase { MISSION_EXPLORING, MISSION_RETURNING, MISSION_DONE };

struct passage_wait {
    double waited_s;
    bool timed_out;
};

/* The passages at which the robot has waited, and for how long. */
struct blocked_passages {
    struct points positions;
    struct LIST_OF(struct passage_wait) waits;
    size_t last;                       /* the index of the one at which it waited last */
    double known_m2;                   /* the mapped area when the times were last reset */
    double last_attempt_s, next_try_s; /* in mission time */
};

struct mission {
    const struct publisher *out;
    struct context context;
    const struct strategy *strategy;
    void *strategy_state;
    struct goal goal;
    struct route_monitor monitor;
    struct progress_checker progress;
    struct virtual_obstacles obstacles;
    struct blocked_passages passages[2]; /* while exploring, and on the way home */
    struct unreached_places unreached;   /* empty while exploring */
    enum mission_phase phase;
    const char *outcome; /* NULL while exploring */
    char reason[256];
    char pause_reason[200]; /* empty unless the planner has paused by itself */
    bool paused, did_initial_spin, has_goal;
    bool explored_all;      /* exploration ended because nothing was left, and not early */
    bool visits_goals;      /* mission.goals replaces the exploration */
    bool has_new_door;      /* the mapper has found one since exploration last ran out of goals */
    bool leaving_zone;      /* the active route is the way out of a zone */
    bool paused_for_zones;  /* the present zones have cut off home, and the user was told */
    int retries;            /* how often the temporary marks were cleared without progress */
    double retried_at_m2;   /* the mapped area at the last of those times */
    bool stays_on_way_home; /* the user, the battery or the time limit forbids more exploring */
    double shrunk_at_m2;    /* the mapped area when a contact's guess last shrank */
    int resumptions;        /* how often exploration began again on the way home */
    int64_t now_ns;         /* the stamp of the latest pose; negative before the first */
    int64_t plans;          /* the number of routes planned so far */
    double setup_s; /* the mission time before the base was ready; the time limit excludes it */
    double next_attempt_s; /* no plan is tried before this mission time */
    /* In a loaded map the start is not fixed: home follows the mapper's pose at this stamp. */
    int64_t floating_home_ns;
    bool has_floating_home;
    double next_lookout_s; /* when to look for new frontiers on the way home */
};

/* Sets up a zeroed mission, with no zones. It borrows all three. Release it with mission_free. */
void mission_init(struct mission *mission, const struct settings *settings,
                  const struct strategy *strategy, const struct publisher *out);
/* Frees what the mission owns, but not the struct itself. */
void mission_free(struct mission *mission);
/* Publishes monitor.path as it is, without counting it as a plan. */
void mission_publish_route(struct mission *mission);
/* Publishes monitor.path as a newly planned route. */
void mission_start_route(struct mission *mission);
/* Publishes an empty route. */
void mission_stop_robot(struct mission *mission);
/* Updates the virtual obstacles, and restarts the context's Dijkstra search at the robot. */
void mission_start_search(struct mission *mission);
/* Records the result of the last route, and starts the search for the next plan. */
void mission_finish_route(struct mission *mission);
/* Enters a phase, and forgets the goal and the retries of the last one. */
void mission_set_phase(struct mission *mission, enum mission_phase phase);
/* Leaves the way home, and forgets why exploration had ended. */
void mission_reopen(struct mission *mission);
/* Records why exploration ended, unless it had already ended. Then returns home or finishes.
 * `outcome` must be a static string. */
void mission_end_exploring(struct mission *mission, const char *outcome, const char *reason,
                           bool return_home);
/* Stops the robot, judges what was left unreached, and publishes the warnings. */
void mission_finish(struct mission *mission);
/* Stops the robot until the user resumes the run, and says why. */
void mission_pause(struct mission *mission, const char *format, ...) PRINTF_LIKE(2);
