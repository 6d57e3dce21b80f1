#include "tools/bench/world_list.h"

#include "common/util/text.h"
#include "tools/bench/starts_file.h"
#include "tools/sim/simulation.h"

#include <ctype.h>
#include <string.h>

#define ROOM_CELL_M 0.05
#define BLOCKS_CELL_M 0.3 /* the cell size in the paper */
#define MIN_ROOM_M 1
#define MAX_ROOM_M 200

static bool is_continuation_byte(char c)
{
    return ((unsigned char)c & 0xc0) == 0x80;
}

void world_list_set_name(struct world_entry *entry, const char *text)
{
    size_t length = strlen(text);
    text += length < NAME_SIZE ? 0 : length - NAME_SIZE + 1;
    while (is_continuation_byte(*text))
        text++;
    snprintf(entry->name, sizeof entry->name, "%s", text);
    for (char *c = entry->name; *c; c++) {
        size_t size = utf8_character_size(c, strlen(c));
        if (size > 1)
            c += size - 1;
        else if (!isalnum((unsigned char)*c) && *c != '-' && (*c != '.' || c == entry->name))
            *c = '_';
    }
}

static bool is_list(const char *source)
{
    static const char *const ENDINGS[] = {".tsv", ".csv", ".txt", ".tab"};
    const char *dot = strrchr(source, '.');
    for (size_t i = 0; dot && i < COUNT_OF(ENDINGS); i++)
        if (strcasecmp(dot, ENDINGS[i]) == 0)
            return true;
    return false;
}

bool world_list_add(struct world_list *list, const char *source, struct error *error)
{
    if (is_list(source))
        return starts_file_read(list, source, error);
    struct world_entry entry = {0};
    world_list_set_name(&entry, source);
    snprintf(entry.source, sizeof entry.source, "%s", source);
    LIST_ADD(list, entry);
    return true;
}

static void fill_box(struct floor_plan *plan, struct box box, bool is_free)
{
    struct box part = box_intersection(box, plan->box);
    FOR_EACH_CELL (c, part)
        plan->is_free[box_index(plan->box, c)] = is_free;
}

static bool build_room(struct floor_plan *plan, const char *size, struct error *error)
{
    char *rest;
    double width_m = strtod(size, &rest), height_m;
    if (*rest != 'x' || !parse_double(rest + 1, &height_m) ||
        !(min_d(width_m, height_m) >= MIN_ROOM_M) || max_d(width_m, height_m) > MAX_ROOM_M)
        return fail(error, "room:%s: write room:WxH, from %d to %d metres each", size, MIN_ROOM_M,
                    MAX_ROOM_M);
    floor_plan_init(plan, (int)lround(width_m / ROOM_CELL_M), (int)lround(height_m / ROOM_CELL_M),
                    ROOM_CELL_M);
    fill_box(plan, box_expanded(plan->box, -1), true);
    return true;
}

/* The paper does not publish its worlds. Ours have an outer wall and randomly placed rectangular
 * obstacles. */
static void build_blocks(struct floor_plan *plan, int64_t number)
{
    enum { WORLD_CELLS = 32, BLOCKS = 10, MAX_BLOCK_CELLS = 6 };
    struct random random = random_seeded(number, "blocks");
    floor_plan_init(plan, WORLD_CELLS, WORLD_CELLS, BLOCKS_CELL_M);
    fill_box(plan, (struct box){1, 1, WORLD_CELLS - 1, WORLD_CELLS - 1}, true);
    for (int i = 0; i < BLOCKS; i++) {
        struct box block = {0};
        block.x0 = (int)random_below(&random, WORLD_CELLS - 2);
        block.y0 = (int)random_below(&random, WORLD_CELLS - 2);
        block.x1 = block.x0 + 1 + (int)random_below(&random, MAX_BLOCK_CELLS);
        block.y1 = block.y0 + 1 + (int)random_below(&random, MAX_BLOCK_CELLS);
        fill_box(plan, block, false);
    }
}

static bool load_world(const char *name, struct world *world, struct error *error)
{
    *world = (struct world){0};
    if (strncmp(name, "room:", 5) == 0)
        return build_room(&world->plan, name + 5, error);
    if (strncmp(name, "blocks:", 7) != 0)
        return world_load(world, strcmp(name, "flat") == 0 ? NULL : name, error);
    build_blocks(&world->plan, strtol(name + 7, NULL, 10));
    return true;
}

bool world_list_load(const struct world_entry *entry, struct world *world,
                     struct settings *settings, struct error *error)
{
    double given[3] = {0};
    if (!load_world(entry->source, world, error))
        return false;
    if (*entry->start && !parse_doubles(entry->start, given, 3))
        return fail(error, "--start %s: write X,Y,YAW", entry->start);
    struct pose start = {given[0], given[1], given[2]};
    return simulation_set_start(world, *entry->start, &start, settings, error) ||
           fail(error, "%s: %s", entry->source, error->text);
}
