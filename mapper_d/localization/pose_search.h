/* An exhaustive search for the poses at which a set of surfels fits the map, by a generalised Hough
 * transform. For one heading at a time, each surfel votes for every position that would put it on
 * a face with the same normal. The cost grows with the length of the map's walls, and the search
 * can pause after any heading. */
#pragma once
#include "mapper_d/localization/reference_map.h"

/* More surfels would overflow the counters. */
enum { POSE_SEARCH_MAX_SURFELS = 80 };
enum { POSE_SEARCH_NORMALS = 16 };

/* The poses to search. With an infinite radius and PI, it is the whole map. */
struct pose_window {
    struct pose centre;
    double radius_m, radius_rad;
};

struct peak {
    struct pose pose;
    int votes;
};
struct peaks LIST_OF(struct peak);

struct pose_search {
    struct box box, padded; /* the positions, and those with room for every stray vote */
    uint8_t *votes;         /* over `padded` */
    /* For each direction of the normal, the cells near such a face, as indices into `votes`. A cell
     * that is on the face is listed twice. */
    struct LIST_OF(uint32_t) cells[POSE_SEARCH_NORMALS];

    const struct surfels *query;
    struct pose_window window;
    int headings, next_heading;
    struct peaks peaks;
    int most_votes;
    int dropped_votes; /* the most votes of any peak that was dropped for lack of room */
};

/* Prepares the search of a map. Release it with pose_search_free. */
void pose_search_init(struct pose_search *search, const struct reference_map *reference);
/* Frees what `search` owns, but not the struct itself. */
void pose_search_free(struct pose_search *search);
/* Starts a search. `query` is in the robot frame, and is borrowed until the search ends. */
void pose_search_start(struct pose_search *search, const struct surfels *query,
                       struct pose_window window);
/* Searches until `work`, which is counted down by about one for each vote, is used up. Returns true
 * at the end: `peaks` then holds the best distinct poses, the best first. */
bool pose_search_continue(struct pose_search *search, int64_t *work);
