/* Fits facets onto a surface from a good guess: robust point-to-line least squares. */
#pragma once
#include "mapper_d/frontend/surfel_map.h"
#include "mapper_d/mat3.h"

/* What is believed of a pose before looking. */
struct prior {
    struct pose pose;
    struct matrix information;
};

struct fit {
    struct pose pose;          /* of the facets' frame, in the surface's */
    struct matrix information; /* from the walls alone: none along a featureless corridor */
    double matched;            /* how many facets lie on the surface; near misses count in part */
    double paired;             /* how many lie near it */
};

/* Pulls in from about 0.25 m away. */
struct fit align_roughly(const struct surface *surface, const struct facets *facets,
                         struct pose start, const struct prior *prior);
/* For a start that is within a few centimetres. */
struct fit align_finely(const struct surface *surface, const struct facets *facets,
                        struct pose start, const struct prior *prior);

/* Weighs a difference between poses so that above 1 it is another place altogether, as far as a
 * fit with that information can tell. */
struct matrix align_distinction(struct matrix information);
