#include "tools/bench/world_list.h"

#include "common/util/text.h"
#include "tools/sim/simulation.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>

void arena_set_name(struct arena *arena, const char *text)
{
    size_t length = strlen(text);
    snprintf(arena->name, sizeof arena->name, "%s",
             text + (length < NAME_SIZE ? 0 : length - NAME_SIZE + 1));
    for (char *c = arena->name; *c; c++)
        if (!isalnum((unsigned char)*c) && *c != '-' && (*c != '.' || c == arena->name))
            *c = '_';
}

static bool parse_line(struct arena *arena, char *line, const char *list_path)
{
    const char *fields[6], *slash = strrchr(list_path, '/');
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        fields[i] = line ? strsep(&line, "\t") : "";
    int folder_length = slash && *fields[1] != '/' ? (int)(slash - list_path) + 1 : 0;
    double start[3];
    arena_set_name(arena, fields[0]);
    snprintf(arena->world, sizeof arena->world, "%.*s%s", folder_length, list_path, fields[1]);
    snprintf(arena->start, sizeof arena->start, "%s,%s,%s", fields[2], fields[3], fields[4]);
    return parse_doubles(arena->start, start, 3) &&
           (!*fields[5] || parse_real(fields[5], &arena->area_m2));
}

static bool add_list(struct arenas *arenas, const char *path, struct error *error)
{
    FILE *in = fopen(path, "re");
    if (!in)
        return fail(error, "cannot open %s: %s; check the path", path, strerror(errno));
    char line[2048];
    bool ok = true;
    size_t before = arenas->count;
    for (size_t number = 1; ok && fgets(line, sizeof line, in); number++) {
        struct arena arena = {0};
        line[strcspn(line, "\r\n")] = '\0';
        if (!line[strspn(line, " \t")] || *line == '#')
            continue;
        bool is_header = number == 1 && strcasestr(line, "name\tyaml\tx\ty\tyaw");
        if (parse_line(&arena, line, path))
            LIST_ADD(arenas, arena);
        else if (!is_header)
            ok = fail(
                error,
                "%s: line %zu: expected name, YAML file, x, y and yaw with tabs between, in UTF-8",
                path, number);
    }
    fclose(in);
    return ok && (arenas->count > before || fail(error, "%s lists no world", path));
}

bool arenas_add(struct arenas *arenas, const char *source, struct error *error)
{
    const char *dot = strrchr(source, '.');
    if (dot && strcasecmp(dot, ".tsv") == 0)
        return add_list(arenas, source, error);
    struct arena arena = {0};
    arena_set_name(&arena, source);
    snprintf(arena.world, sizeof arena.world, "%s", source);
    LIST_ADD(arenas, arena);
    return true;
}

static void paint(struct floor_plan *plan, struct box box, bool is_free)
{
    struct box part = box_overlap(box, plan->box);
    FOR_EACH_CELL (c, part)
        plan->is_free[box_index(plan->box, c)] = is_free;
}

static bool build_room(struct floor_plan *plan, const char *size, struct error *error)
{
    char *rest;
    double width_m = strtod(size, &rest), height_m;
    if (*rest != 'x' || !parse_real(rest + 1, &height_m) || !(min_d(width_m, height_m) >= 1) ||
        max_d(width_m, height_m) > 200)
        return fail(error, "room:%s: write room:WxH, from 1 to 200 metres each", size);
    floor_plan_init(plan, (int)lround(width_m / 0.05), (int)lround(height_m / 0.05), 0.05);
    paint(plan, box_widened(plan->box, -1), true);
    return true;
}

/* The paper does not give its worlds; these are walled, with blocks scattered about. */
static void build_blocks(struct floor_plan *plan, int64_t number)
{
    enum { EDGE = 32, BLOCKS = 10, LARGEST = 6 };
    struct random random = random_seeded(number, "blocks");
    floor_plan_init(plan, EDGE, EDGE, 0.3);
    paint(plan, (struct box){1, 1, EDGE - 1, EDGE - 1}, true);
    for (int i = 0; i < BLOCKS; i++) {
        struct box block = {0};
        block.x0 = (int)random_below(&random, EDGE - 2);
        block.y0 = (int)random_below(&random, EDGE - 2);
        block.x1 = block.x0 + 1 + (int)random_below(&random, LARGEST);
        block.y1 = block.y0 + 1 + (int)random_below(&random, LARGEST);
        paint(plan, block, false);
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

bool arena_load(const struct arena *arena, struct world *world, struct settings *settings,
                struct error *error)
{
    double given[3] = {0};
    if (!load_world(arena->world, world, error))
        return false;
    if (*arena->start && !parse_doubles(arena->start, given, 3))
        return fail(error, "--start %s: write X,Y,YAW", arena->start);
    struct pose start = {given[0], given[1], given[2]};
    return simulation_place(world, *arena->start, &start, settings, error) ||
           fail(error, "%s: %s", arena->world, error->text);
}
