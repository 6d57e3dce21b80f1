#include "mapper_d/localization/reference_map.h"

/* A finer map is reduced to about this cell size first. */
#define WORKING_CELL_M 0.05
/* A face's normal points away from the occupied cells within this distance. */
#define NORMAL_RADIUS_M 0.2
/* A face is found from this many look-up cells away, which is the basin of the alignment. */
enum { REACH_CELLS = 3 };
/* A face is listed under each direction to which its normal has at least this cosine (66 deg). */
#define MIN_DIRECTION_COSINE 0.4F

static const struct cell DIRECTIONS[4] = {{1, 0}, {-1, 0}, {0, 1}, {0, -1}};

/* Returns the known part of the map with `factor` x `factor` cells joined. Occupied cells win. */
static struct map reduced_map(const struct map *map, int factor)
{
    struct box known = map_known_box(map);
    struct map reduced = {.resolution_m = map->resolution_m * factor};
    if (!box_is_empty(known))
        reduced.box = box_expanded((struct box){known.x0 / factor, known.y0 / factor,
                                                known.x1 / factor, known.y1 / factor},
                                   1);
    reduced.log_odds = xcalloc(box_cells(reduced.box), 1);
    FOR_EACH_CELL (c, known) {
        int8_t value = map->log_odds[box_index(map->box, c)];
        if (value == 0 || value == CONTACT_LOG_ODDS) /* the lidar does not see a contact */
            continue;
        struct cell to = cell_at(cell_centre(c, 1), factor);
        int8_t *joined = &reduced.log_odds[box_index(reduced.box, to)];
        if (*joined <= 0)
            *joined = value;
    }
    return reduced;
}

/* The unit vector from the occupied cells around a free cell towards it, or `fallback` where they
 * surround it evenly. */
static struct point direction_from_walls(const struct map *map, struct cell free_cell,
                                         struct cell fallback)
{
    int radius = (int)max_d(2, round(NORMAL_RADIUS_M / map->resolution_m));
    struct point sum = {0.01 * fallback.x, 0.01 * fallback.y};
    struct box around = box_intersection(box_around(free_cell, radius), map->box);
    FOR_EACH_CELL (c, around) {
        if (map->log_odds[box_index(map->box, c)] <= 0)
            continue;
        int dx = free_cell.x - c.x, dy = free_cell.y - c.y;
        double weight = max_d(0, square(radius + 0.5) - dx * dx - dy * dy);
        sum = (struct point){sum.x + weight * dx, sum.y + weight * dy};
    }
    double length = hypot(sum.x, sum.y);
    return (struct point){sum.x / length, sum.y / length};
}

/* Adds the face of an occupied cell towards `side`, if free space lies there. Some mappers leave an
 * unknown cell between the two. */
static void add_face(struct reference_map *reference, const struct map *map, struct cell wall,
                     struct cell side)
{
    struct cell front = {wall.x + side.x, wall.y + side.y};
    if (map_log_odds(map, front) == 0)
        front = (struct cell){front.x + side.x, front.y + side.y};
    if (map_log_odds(map, front) >= 0)
        return;
    struct point normal = direction_from_walls(map, front, side);
    double cosine = normal.x * side.x + normal.y * side.y;
    if (cosine <= 0)
        return;
    /* A coarse cell gets several faces, so that no look-up cell along it stays empty. */
    int pieces = (int)ceil(map->resolution_m / REFERENCE_CELL_M);
    struct point centre = cell_centre(wall, map->resolution_m);
    for (int i = 0; i < pieces; i++) {
        double along_m = ((i + 0.5) / pieces - 0.5) * map->resolution_m;
        LIST_ADD(&reference->faces, (struct surfel){(float)(centre.x + along_m * side.y),
                                                    (float)(centre.y + along_m * side.x),
                                                    (float)normal.x, (float)normal.y});
    }
    reference->wall_m += cosine * map->resolution_m;
}

static double squared_distance(const struct surfel *face, struct point p)
{
    return square(face->x - p.x) + square(face->y - p.y);
}

static void index_face(struct reference_map *reference, size_t index)
{
    const struct surfel *faces = reference->faces.at, *face = &faces[index];
    struct cell own = reference_cell(face->x, face->y);
    struct box around = box_intersection(box_around(own, REACH_CELLS), reference->box);
    reference->content[box_index(reference->box, own)] = REFERENCE_FACE;
    for (int direction = 0; direction < 4; direction++) {
        struct cell axis = DIRECTIONS[direction];
        if (face->normal_x * (float)axis.x + face->normal_y * (float)axis.y < MIN_DIRECTION_COSINE)
            continue;
        FOR_EACH_CELL (c, around) {
            uint32_t *link = &reference->nearest[box_index(reference->box, c)][direction];
            struct point centre = cell_centre(c, REFERENCE_CELL_M);
            if (!*link ||
                squared_distance(face, centre) < squared_distance(&faces[*link - 1], centre))
                *link = (uint32_t)index + 1;
        }
    }
}

static void build_look_up_grid(struct reference_map *reference, const struct map *map)
{
    double scale = map->resolution_m / REFERENCE_CELL_M;
    struct box box = {floor_to_int(map->box.x0 * scale), floor_to_int(map->box.y0 * scale),
                      floor_to_int(map->box.x1 * scale), floor_to_int(map->box.y1 * scale)};
    reference->box = box_expanded(box, REACH_CELLS);
    reference->content = xcalloc(box_cells(reference->box), 1);
    reference->nearest = xcalloc(box_cells(reference->box), sizeof *reference->nearest);
    FOR_EACH_CELL (c, box)
        if (map_log_odds(map, cell_at(cell_centre(c, REFERENCE_CELL_M), map->resolution_m)))
            reference->content[box_index(reference->box, c)] = REFERENCE_KNOWN;
    for (size_t i = 0; i < reference->faces.count; i++)
        index_face(reference, i);
}

void reference_map_init(struct reference_map *reference, const struct map *map)
{
    *reference = (struct reference_map){0};
    struct map working = {.resolution_m = WORKING_CELL_M};
    if (map->resolution_m > 0)
        working = reduced_map(map, (int)max_d(1, WORKING_CELL_M / map->resolution_m + 0.01));
    reference->blur_m = max_d(working.resolution_m, WORKING_CELL_M) / 2;
    FOR_EACH_CELL (c, working.box)
        for (int side = 0; side < 4 && working.log_odds[box_index(working.box, c)] > 0; side++)
            add_face(reference, &working, c, DIRECTIONS[side]);
    build_look_up_grid(reference, &working);
    map_free(&working);
}

void reference_map_free(struct reference_map *reference)
{
    free(reference->faces.at);
    free(reference->content);
    free(reference->nearest);
}
