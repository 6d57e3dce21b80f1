/* Places to drive to, as a user writes them: a position in the map frame with an optional heading.
 */
#pragma once
#include "common/geometry/geometry.h"

enum { PLACES_MAX = 128 };

struct place {
    struct pose pose; /* its yaw is wrapped, and 0 unless `has_yaw` */
    bool has_yaw;
};

struct places {
    struct place at[PLACES_MAX];
    size_t count;
};

/* Parses "X,Y" or "X,Y,YAW", in metres and radians. */
bool place_parse(struct place *place, const char *text, struct error *error);
/* Parses "[[x, y], [x, y, yaw], ...]". A single "[x, y]" is a list of one; "[]" and "" are empty.
 */
bool places_parse(struct places *places, const char *text, struct error *error);
