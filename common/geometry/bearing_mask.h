/* A set of bearings, in whole degrees. It holds the directions in which parts of the robot block
 * the lidar's view. Its text form is a list of arcs, "[[40, 50], [175, -175]]". Each arc runs
 * counter-clockwise from its first bearing to its second. */
#pragma once
#include "common/geometry/geometry.h"
#include "common/util/error.h"

enum { MASK_DEGREES = 360 };

/* A zeroed struct is empty. */
struct bearing_mask {
    bool degrees[MASK_DEGREES]; /* entry i covers the bearings from i to i + 1 degrees */
};

/* The entry for the degree that starts at `degree`, which may be negative or over a full turn. */
static inline size_t bearing_mask_index(int degree)
{
    return (size_t)((degree % MASK_DEGREES + MASK_DEGREES) % MASK_DEGREES);
}

/* Parses the text form, and rounds each arc outwards to whole degrees. An empty text is an empty
 * mask. On an error, `mask` is unchanged. */
bool bearing_mask_parse(struct bearing_mask *mask, const char *text, struct error *error);
/* The mask of a setting, whose text was checked when it was set. */
struct bearing_mask bearing_mask_of(const char *setting);
bool bearing_mask_contains(const struct bearing_mask *mask, double bearing_rad);
/* Returns the text form, without spaces. The caller frees it. */
char *bearing_mask_text(const struct bearing_mask *mask);
