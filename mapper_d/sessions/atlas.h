/* Multi-session SLAM. While the robot does not know where it is, the map that it belongs in is set
 * aside here, and SLAM runs on a temporary map. A global localiser takes the scans. When it is
 * sure, the two maps are joined. In all functions, `active` is the session that tracks the robot.
 */
#pragma once
#include "mapper_d/localization/localizer.h"
#include "mapper_d/storage/saved_map.h"

/* A zeroed struct is not searching. Release it with atlas_free. */
struct atlas {
    struct localizer *localizer; /* NULL unless it is searching */
    struct slam_state known;     /* the map that is searched */
    struct occupancy *frozen;    /* with mapper.frozen, the map as it was loaded; otherwise NULL */
    int64_t since_ns, lost_ns;   /* the first scan of this search; when the robot was last sure */
    struct pose hint;
    bool has_hint;        /* it waits for the next scan */
    bool hint_rejected;   /* the user has been told that it does not fit */
    bool has_scan;        /* this search has had one */
    bool was_sure;        /* earlier in this run */
    bool must_send_known; /* a reader may lack the searched map */
    bool is_closed;       /* no way leads into the searched map from outside */
    bool has_candidates;  /* at the latest scan */
    bool seems_outside;   /* the user has been told that no place fits */
};

/* Frees what the atlas owns, but not the struct itself. */
void atlas_free(struct atlas *atlas);
/* Moves the saved map into `state`, which must be empty. */
void atlas_take_over(struct slam_state *state, struct saved_map *saved);
/* Begins a run with a search of the saved map, which it takes over. `active` must be empty. */
void atlas_search_saved(struct atlas *atlas, struct slam_state *active, struct saved_map *saved);
/* Makes the next `localization` follow the searched map, for a reader that has asked for it. */
void atlas_resend(struct atlas *atlas);
/* Begins a search because the scans have stopped fitting. `active` is left empty. If it was itself
 * a temporary map, it is dropped. */
void atlas_search_again(struct atlas *atlas, struct slam_state *active, int64_t stamp_ns,
                        const struct publisher *out);
/* Notes where the user thinks the robot is. Without a search, it only says that it is not needed.
 */
void atlas_hint(struct atlas *atlas, struct pose hint, int64_t stamp_ns,
                const struct publisher *out);
/* Searches with a scan that `active` has just taken in, and publishes `localization`. Returns true
 * if the robot has been found; `active` is then the joined map. */
bool atlas_add_scan(struct atlas *atlas, struct slam_state *active,
                    const struct deskewed_scan *scan, int64_t stamp_ns,
                    const struct publisher *out);
/* Ends a run in which the robot is still searching: warns, and publishes the searched map as the
 * final one. */
void atlas_give_up(struct atlas *atlas, int64_t stamp_ns, const struct publisher *out);
