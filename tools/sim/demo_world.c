#include "tools/sim/demo_world.h"

/* All boxes are {x0, y0, x1, y1}, in cells of 5 cm. */
static const struct box ROOMS[] = {
    {2, 2, 120, 86},      /* living room */
    {122, 2, 218, 62},    /* kitchen */
    {122, 64, 218, 86},   /* hall */
    {2, 88, 84, 158},     /* bedroom */
    {86, 88, 150, 158},   /* study */
    {152, 88, 218, 134},  /* bathroom */
    {152, 136, 218, 158}, /* store */
    /* doorways */
    {120, 66, 122, 84},
    {120, 20, 122, 44},
    {186, 62, 202, 64},
    {58, 86, 74, 88},
    {128, 86, 144, 88},
    {160, 86, 175, 88},
    {150, 139, 152, 154},
};

static const struct box FURNITURE[] = {
    {2, 20, 19, 64},                                                            /* sofa */
    {32, 32, 44, 52},                                                           /* low table */
    {30, 2, 70, 10},                                                            /* sideboard */
    {90, 70, 104, 86},                                                          /* armchair */
    {74, 30, 76, 32},     {74, 52, 76, 54}, {94, 30, 96, 32}, {94, 52, 96, 54}, /* table legs */
    {122, 2, 218, 14},                                                          /* counter */
    {206, 14, 218, 50},                                                         /* fridge */
    {150, 32, 180, 46},                                                         /* island */
    {2, 112, 42, 144},                                                          /* bed */
    {72, 112, 84, 158},                                                         /* wardrobe */
    {86, 144, 118, 158},                                                        /* desk */
    {86, 96, 93, 130},                                                          /* shelves */
    {112, 116, 122, 126},                                                       /* chair */
    {202, 98, 218, 134},                                                        /* bath */
    {170, 124, 184, 134},                                                       /* basin */
    {196, 150, 218, 158},                                                       /* boxes */
};

static void fill_boxes(struct floor_plan *plan, const struct box *boxes, size_t count, bool is_free)
{
    for (size_t i = 0; i < count; i++)
        FOR_EACH_CELL (c, boxes[i])
            plan->is_free[box_index(plan->box, c)] = is_free;
}

void demo_world_build(struct floor_plan *plan)
{
    floor_plan_init(plan, 220, 160, 0.05);
    fill_boxes(plan, ROOMS, COUNT_OF(ROOMS), true);
    fill_boxes(plan, FURNITURE, COUNT_OF(FURNITURE), false);
}
