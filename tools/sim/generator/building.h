/* A building while it is being generated, and the steps that make it. Boxes are in the plan's
 * cells. Poses are in metres in the plan's frame, which is turned against the map frame. */
#pragma once
#include "tools/sim/world.h"

/* One cell is the width of a chair's leg. */
#define BUILDING_CELL_M 0.02

struct boxes LIST_OF(struct box);

struct building {
    struct world *world;
    bool office, clean;
    struct random random;  /* for the rooms and the furniture */
    struct random hazards; /* for all that a clean world lacks */
    bool has_corridor;     /* it is the first room */
    struct boxes rooms;
    struct boxes doorways;
    struct boxes partitions; /* the walls between two rooms */
    struct boxes taken;      /* floor that has furniture, or must stay clear */
};

/* Converts a length to whole cells. */
static inline int to_cells(double length_m)
{
    return (int)lround(length_m / BUILDING_CELL_M);
}

/* Draws a length between the limits, in cells. */
static inline int random_cells(struct random *random, double low_m, double high_m)
{
    return to_cells(random_between(random, low_m, high_m));
}

/* Returns true with this probability. */
static inline bool chance(struct random *random, double probability)
{
    return random_between(random, 0, 1) < probability;
}

/* Returns whether the box is at least as long in x as in y. */
static inline bool is_wide(struct box box)
{
    return box.x1 - box.x0 >= box.y1 - box.y0;
}

/* Returns the length of the box's longer side, in cells. */
static inline int length_of(struct box box)
{
    return is_wide(box) ? box.x1 - box.x0 : box.y1 - box.y0;
}

/* Rounds to three decimals, which keeps a written world readable. */
static inline double rounded(double value)
{
    return round(value * 1000) / 1000;
}

/* Makes the cells of the box free or solid. */
void building_fill(struct building *building, struct box box, bool is_free);
/* Returns whether all cells of the box are free (`is_free` true) or all are solid (false). */
bool building_is_all(const struct building *building, struct box box, bool is_free);
/* Returns a random part of a wall, `length` cells long and `margin` cells from both its ends. */
struct box building_wall_part(struct random *random, struct box wall, int length, int margin);
/* Returns a random box of this size inside the room, with its length along one of the walls. It is
 * empty if it does not fit. `facing_rad` receives the direction from that wall into the room. */
struct box building_against_wall(struct random *random, struct box room, int length, int depth,
                                 double *facing_rad);
/* Returns a permanent matte obstacle that fills the box. */
struct obstacle building_obstacle(const struct building *building, struct box box);
/* Adds an obstacle to the world, unless the world has the most that it can hold. */
void building_add(struct building *building, struct obstacle obstacle);

/* Creates the plan, with its rooms and doorways. */
void building_lay_out(struct building *building);
/* Furnishes the rooms. Unless the building is clean, some pieces are dark or have hidden bases. */
void building_furnish(struct building *building);
/* Adds a random mix of glass, mirrors, doors, clutter, rugs, people and sensor errors. */
void building_add_hazards(struct building *building);
/* Draws a point in the map frame that is `clearance_m` from the plan's walls and from every
 * obstacle. Returns false if it finds none. */
bool building_open_point(const struct building *building, struct random *random, double clearance_m,
                         struct point *p);
