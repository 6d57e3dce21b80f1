/* Furnishes each room by its use. A piece goes anywhere that it fits, so the gaps between pieces
 * have any width. The plan shows what a lidar 17 cm above the floor sees of them. */
#include "tools/sim/generator/building.h"

#define CHAIR_SIZE_M 0.42    /* between the legs */
#define CHAIR_BASE_M 0.6     /* the diameter of an office chair's base */
#define CHAIR_SPACING_M 0.65 /* along a table */
#define MAX_CHAIR_TURN_RAD 0.5
#define MAX_PULL_OUT_M 0.3    /* from the edge of the table to a chair's centre */
#define CHAIR_PROBABILITY 0.8 /* for each seat */
#define BATHROOM_M2 6.5       /* a smaller room is a bathroom or a store */
#define SIZE_SPREAD 0.2       /* a piece's length varies by up to this fraction */
#define DARK_WORLD_PROBABILITY 0.35
#define DARK_PIECE_PROBABILITY 0.35
enum { PLACEMENT_ATTEMPTS = 20, MAX_PIECES = 7 };

enum form {
    BLOCK,     /* solid, against a wall */
    BED,       /* a block, or four posts */
    DESK,      /* four legs against a wall, and an office chair */
    LOW_TABLE, /* four legs, anywhere */
    TABLE,     /* four legs anywhere, and chairs along both sides */
};

struct piece {
    enum form form;
    double length_m, depth_m;
};

enum use { LIVING_ROOM, BEDROOM, KITCHEN, STUDY, BATHROOM, CORRIDOR, WORKROOM, MEETING_ROOM };

/* Each list ends at the first piece without a length. */
static const struct piece PIECES[][MAX_PIECES] = {
    /* a sofa, a dining table, a sideboard, an armchair, a coffee table and a plant */
    [LIVING_ROOM] = {{BLOCK, 2, 0.9},
                     {TABLE, 1.4, 0.8},
                     {BLOCK, 1.4, 0.4},
                     {BLOCK, 0.8, 0.8},
                     {LOW_TABLE, 0.9, 0.5},
                     {BLOCK, 0.3, 0.3}},
    /* a bed, a wardrobe, a chest and a bedside table */
    [BEDROOM] = {{BED, 1.4, 2}, {BLOCK, 1.4, 0.6}, {BLOCK, 0.8, 0.45}, {BLOCK, 0.4, 0.4}},
    /* a counter, a fridge, a table and a bin */
    [KITCHEN] = {{BLOCK, 2.2, 0.6}, {BLOCK, 0.6, 0.65}, {TABLE, 1, 0.7}, {BLOCK, 0.3, 0.3}},
    /* a desk, shelves and a sofa */
    [STUDY] = {{DESK, 1.3, 0.7}, {BLOCK, 1, 0.3}, {BLOCK, 1.5, 0.8}},
    /* a bath, a toilet and a basin */
    [BATHROOM] = {{BLOCK, 1.5, 0.7}, {BLOCK, 0.36, 0.6}, {BLOCK, 0.5, 0.4}},
    /* a shoe rack */
    [CORRIDOR] = {{BLOCK, 0.8, 0.26}},
    /* three desks, two cabinets and a bin */
    [WORKROOM] = {{DESK, 1.5, 0.75},
                  {DESK, 1.5, 0.75},
                  {BLOCK, 1, 0.45},
                  {DESK, 1.5, 0.75},
                  {BLOCK, 0.45, 0.6},
                  {BLOCK, 0.28, 0.28}},
    /* a table, a sideboard and a plant */
    [MEETING_ROOM] = {{TABLE, 1.9, 0.9}, {BLOCK, 1.2, 0.45}, {BLOCK, 0.35, 0.35}},
};

static void add_post(struct building *building, struct point p, int radius_cells)
{
    building_fill(building, box_around(cell_at(p, BUILDING_CELL_M), radius_cells), false);
}

static void add_legs(struct building *building, struct box top, int radius_cells)
{
    struct box inner = box_expanded(top, -2);
    for (int i = 0; i < 4; i++) {
        struct cell c = {i % 2 ? inner.x0 : inner.x1 - 1, i / 2 ? inner.y0 : inner.y1 - 1};
        building_fill(building, box_around(c, radius_cells), false);
    }
}

/* A clean world has no hidden bases, so its office chairs have four legs too. */
static void add_chair(struct building *building, struct pose pose, bool office_chair)
{
    if (office_chair && !building->clean) {
        struct obstacle base =
            building_obstacle(building, box_around(cell_at(position(pose), BUILDING_CELL_M), 0));
        base.width = base.height = CHAIR_BASE_M;
        base.round = base.hidden = true;
        building_add(building, base);
        add_post(building, position(pose), 1);
        return;
    }
    for (int i = 0; i < 4; i++)
        add_post(
            building,
            point_towards(position(pose), pose.yaw + PI / 4 + i * PI / 2, CHAIR_SIZE_M / sqrt(2)),
            0);
}

/* Seats `count` chairs along the side of the table that lies in the direction `side_rad`. */
static void add_chairs(struct building *building, struct box table, double side_rad, int count,
                       double depth_m, bool office_chairs)
{
    struct pose frame = {(table.x0 + table.x1) * BUILDING_CELL_M / 2,
                         (table.y0 + table.y1) * BUILDING_CELL_M / 2, side_rad};
    for (int i = 0; i < count; i++) {
        struct pose seat = {0, (i - (count - 1) / 2.0) * CHAIR_SPACING_M, 0};
        seat.x = depth_m / 2 + random_between(&building->random, 0, MAX_PULL_OUT_M);
        seat.yaw = random_between(&building->random, -MAX_CHAIR_TURN_RAD, MAX_CHAIR_TURN_RAD);
        if (chance(&building->random, CHAIR_PROBABILITY))
            add_chair(building, pose_compose(frame, seat), office_chairs);
    }
}

static bool is_vacant(const struct building *building, struct box box)
{
    for (size_t i = 0; i < building->taken.count; i++)
        if (!box_is_empty(box_intersection(box, building->taken.at[i])))
            return false;
    return !box_is_empty(box);
}

/* Returns the box with room for chairs on the side in the direction `side_rad`. */
static struct box with_seats(struct box box, double side_rad)
{
    int reach = to_cells(MAX_PULL_OUT_M + CHAIR_BASE_M / 2);
    int dx = (int)lround(reach * cos(side_rad)), dy = (int)lround(reach * sin(side_rad));
    return box_union(box, (struct box){box.x0 + dx, box.y0 + dy, box.x1 + dx, box.y1 + dy});
}

/* Finds vacant floor for the piece and its chairs, and takes it. Returns the piece's own box, which
 * is empty if there is no room. */
static struct box place(struct building *building, struct box room, struct piece piece,
                        double *facing_rad)
{
    struct random *random = &building->random;
    for (int attempt = 0; attempt < PLACEMENT_ATTEMPTS; attempt++) {
        int inset =
            piece.form == TABLE || piece.form == LOW_TABLE ? random_cells(random, 0.6, 1.5) : 0;
        struct box box =
            building_against_wall(random, box_expanded(room, -inset), to_cells(piece.length_m),
                                  to_cells(piece.depth_m), facing_rad);
        if (box_is_empty(box))
            continue;
        struct box needed =
            piece.form == DESK || piece.form == TABLE ? with_seats(box, *facing_rad) : box;
        needed = piece.form == TABLE ? with_seats(needed, *facing_rad + PI) : needed;
        if (box_equal(box_intersection(needed, room), needed) && is_vacant(building, needed)) {
            LIST_ADD(&building->taken, needed);
            return box;
        }
    }
    return (struct box){0};
}

static void add_piece(struct building *building, struct box room, struct piece piece, bool dark)
{
    double facing_rad = 0;
    piece.length_m *= random_between(&building->random, 1 - SIZE_SPREAD, 1 + SIZE_SPREAD);
    struct box box = place(building, room, piece, &facing_rad);
    if (box_is_empty(box))
        return;
    if (piece.form != BLOCK && (piece.form != BED || chance(&building->random, 0.5))) {
        add_legs(building, box, piece.form == BED || chance(&building->random, 0.5));
    } else if (dark) {
        struct obstacle obstacle = building_obstacle(building, box);
        obstacle.surface = SURFACE_DARK;
        building_add(building, obstacle);
    } else {
        building_fill(building, box, false);
    }
    if (piece.form == DESK)
        add_chairs(building, box, facing_rad, 1, piece.depth_m, true);
    for (int side = 0; side < 2 && piece.form == TABLE; side++)
        add_chairs(building, box, facing_rad + side * PI, (int)(piece.length_m / CHAIR_SPACING_M),
                   piece.depth_m, false);
}

static enum use choose_use(struct building *building, size_t room)
{
    static const enum use home[] = {BEDROOM, BEDROOM, KITCHEN, STUDY, LIVING_ROOM};
    static const enum use office[] = {WORKROOM, WORKROOM, WORKROOM, MEETING_ROOM, KITCHEN};
    size_t cells = box_cells(building->rooms.at[room]);
    if (building->has_corridor && room == 0)
        return CORRIDOR;
    if ((double)cells * square(BUILDING_CELL_M) < BATHROOM_M2)
        return BATHROOM;
    if (building->office)
        return office[random_below(&building->random, COUNT_OF(office))];
    for (size_t i = building->has_corridor; i < building->rooms.count; i++)
        if (box_cells(building->rooms.at[i]) > cells)
            return home[random_below(&building->random, COUNT_OF(home))];
    return LIVING_ROOM;
}

void building_furnish(struct building *building)
{
    bool some_dark = !building->clean && chance(&building->hazards, DARK_WORLD_PROBABILITY);
    for (size_t i = 0; i < building->rooms.count; i++)
        for (const struct piece *piece = PIECES[choose_use(building, i)]; piece->length_m > 0;
             piece++)
            add_piece(building, building->rooms.at[i], *piece,
                      some_dark && chance(&building->hazards, DARK_PIECE_PROBABILITY));
}
