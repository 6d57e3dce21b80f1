/* A seeded generator of furnished homes and offices. A world's name is home:N or office:N, and
 * with the suffix ":clean" it has the same rooms and furniture but no hazards. */
#pragma once
#include "tools/sim/world.h"

enum { GENERATOR_NAME_SIZE = 32, GENERATOR_MAX_SEED = 999999999 };

/* Returns whether `name` asks for a generated world, and not for a file. */
bool generator_has_name(const char *name);
/* Fills a zeroed world. Fails if the name is malformed. Release the world with world_free. */
bool generator_build(struct world *world, const char *name, struct error *error);
/* Writes the name of world `seed` of the standard series, in which every third world is an office
 * and every fourth is clean. */
void generator_series_name(int64_t seed, char name[GENERATOR_NAME_SIZE]);
