/* A look-ahead path follower, related to pure pursuit (Coulter, 1992). It steers towards a point a
 * short distance ahead on the path, with a turn rate proportional to the heading error, and
 * deviates around nearby obstacles. With a narrow field of view, it also stops at waypoints and
 * rotates to their headings. */
#pragma once
#include "base_d/collision_monitor.h"
#include "base_d/trail.h"

enum follow_state { FOLLOW_IDLE, FOLLOW_DRIVING, FOLLOW_ARRIVED, FOLLOW_BLOCKED };

/* A request to leave the path slightly, where there is room. It names a direction, because an
 * offset from the path would be cancelled by the path's own bends. */
struct sidestep {
    double axis_rad;   /* in the robot frame */
    double offset_rad; /* steer this far to the left of the axis; 0 to follow the path */
};

/* Set `settings` and zero the rest. Release it with free(follower.path.at). */
struct path_follower {
    const struct settings *settings;
    struct poses path; /* waypoints in the map frame */
    bool turn_at_end;  /* to the last heading, also with a lidar that sees all round */
    enum follow_state state;
    size_t segment;           /* the robot is between this waypoint and the next */
    size_t stop;              /* the next waypoint at which the robot must stop */
    bool rotating;            /* the robot is at `stop`, and turns to its heading */
    double min_remaining_m;   /* the smallest distance to `stop` so far */
    double min_error_rad;     /* the smallest heading error since that distance last decreased */
    double stalled_s;         /* the time since either of them last decreased */
    int64_t abandoned_turns;  /* counts the turns to a waypoint's heading that have stalled */
    struct sidestep sidestep; /* set by the caller */
    struct trail trail;       /* kept up by the caller */
    bool retracing;           /* the robot creeps back along its trail, with a smaller margin */
    struct point obstacle;    /* what blocks the path in FOLLOW_BLOCKED, in the map frame */
};

/* Starts at the beginning of `follower->path`, which the caller has filled in. An empty path makes
 * the follower idle. */
void path_follower_start(struct path_follower *follower);

/* Abandons the path, and reports it as blocked at `obstacle`, which is in the map frame. */
void path_follower_give_up(struct path_follower *follower, struct point obstacle);

/* Runs one control cycle of `step_s` seconds, updates `state`, and returns the desired velocity.
 * `robot` is in the map frame, and `obstacles` are in the robot frame. The result must still pass
 * through the collision monitor. */
struct velocity path_follower_step(struct path_follower *follower, struct pose robot,
                                   const struct points *obstacles, double step_s);

/* The distance that the collision monitor must keep between the body and obstacles at present. */
double path_follower_margin_m(const struct path_follower *follower);
