/* What the robot has seen while it looks for itself, as a chain of views. Each piece of wall and of
 * empty space belongs to the first view that saw it, so that a second look at the same thing does
 * not count as new evidence. */
#pragma once
#include "mapper_d/frontend/deskewed_scan.h"
#include "mapper_d/frontend/surfel_map.h"

/* The length of wall that one of a view's `walls` stands for. */
#define VIEW_WALL_M 0.2
/* The spacing of the lattice of a view's `clear` points. */
#define VIEW_CLEAR_M 0.1

struct clear_point {
    float x, y;
};

/* The lists are in the robot frame. */
struct scan_view {
    struct pose local;                        /* of the robot, in the local frame */
    struct surfels sample;                    /* from the whole scan, for aligning it */
    struct surfels walls;                     /* the surfaces that are new */
    struct LIST_OF(struct clear_point) clear; /* new points that are well clear of any surface */
};

/* Zeroed, it is empty. Release it with views_free. */
struct scan_views {
    struct LIST_OF(struct scan_view) chain; /* the oldest first */
    size_t forgotten;                       /* how many views came before these */
    double wall_m;                          /* the length of all their `walls` */
    struct pose last_look;                  /* where a scan was last examined */
    size_t last_look_returns;
    struct deskewed_scan previous; /* the latest scan, in the robot frame */
    struct pose previous_local;
    /* For each point of the lattice, the number of the view that holds it, from 1. The coordinates
     * wrap around. */
    size_t *clear_owner;
};

/* Adds a view if the robot has moved and the scan, in the robot frame, is worth one. Returns the
 * length of new wall. */
double views_add_scan(struct scan_views *views, const struct deskewed_scan *scan,
                      struct pose local);
/* Drops the oldest views beyond a fixed number. This changes the indices of the others. */
void views_forget_oldest(struct scan_views *views);
/* Replaces `nearest` with at most `count` well-spread pieces of wall around the newest view, in its
 * frame. */
void views_nearest_walls(const struct scan_views *views, size_t count, struct surfels *nearest);
/* Replaces `sample` with evenly spread surfels of the scan. */
void views_sample_scan(struct surfels *sample, const struct deskewed_scan *scan);
/* Frees what `views` owns, but not the struct itself. */
void views_free(struct scan_views *views);
