#include "tools/lib/mapfile/map_writer.h"

#include <png.h>

enum { RIM_CELLS = 4, WANTED_PIXELS = 1000, MAX_SCALE = 8 };
enum ink { UNKNOWN, FLOOR, WALL, PATH, START, FINISH, MARK, INK_COUNT };
static const uint8_t PALETTE[INK_COUNT][3] = {{205, 209, 214}, {255, 255, 255}, {33, 37, 41},
                                              {28, 113, 216},  {38, 162, 105},  {230, 97, 0},
                                              {192, 28, 40}};

struct box map_file_box(const struct map *map)
{
    return box_widened(map_known_box(map), RIM_CELLS);
}

static enum ink ink_of(const struct map *map, struct cell c)
{
    int log_odds = map_log_odds(map, c);
    return log_odds > 0 ? WALL : log_odds < 0 ? FLOOR : UNKNOWN;
}

void map_write_pgm(const struct map *map, FILE *out)
{
    static const int greys[] = {[UNKNOWN] = 205, [FLOOR] = 254, [WALL] = 0};
    struct box box = map_file_box(map);
    fprintf(out, "P5\n%d %d\n255\n", box.x1 - box.x0, box.y1 - box.y0);
    for (int y = box.y1 - 1; y >= box.y0; y--)
        for (int x = box.x0; x < box.x1; x++)
            putc(greys[ink_of(map, (struct cell){x, y})], out);
}

void map_write_yaml(const struct map *map, FILE *out)
{
    struct box box = map_file_box(map);
    fprintf(out,
            "image: map.pgm\nmode: trinary\nresolution: %.9g\norigin: [%.6f, %.6f, 0.0]\n"
            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
            map->resolution_m, box.x0 * map->resolution_m, box.y0 * map->resolution_m);
}

struct canvas {
    struct box box; /* in pixels, y up */
    double pixel_m;
    uint8_t *inks;
};

static void draw_dot(struct canvas *canvas, struct point centre, double radius_px, enum ink ink)
{
    struct cell middle = cell_at(centre, canvas->pixel_m);
    struct box part = box_overlap(box_around(middle, (int)radius_px), canvas->box);
    FOR_EACH_CELL (c, part)
        if (hypot(c.x - middle.x, c.y - middle.y) <= radius_px)
            canvas->inks[box_index(canvas->box, c)] = (uint8_t)ink;
}

static void draw_line(struct canvas *canvas, struct point a, struct point b, enum ink ink)
{
    int steps = 1 + (int)min_d(distance(a, b) / canvas->pixel_m, 1e4);
    for (int i = 0; i <= steps; i++)
        draw_dot(canvas, point_lerp(a, b, (double)i / steps), 1.2, ink);
}

static void draw_run(struct canvas *canvas, const struct poses *path, const struct points *marks)
{
    for (size_t i = 1; i < path->count; i++)
        draw_line(canvas, position(path->at[i - 1]), position(path->at[i]), PATH);
    if (path->count) {
        draw_dot(canvas, position(path->at[0]), 7.5, START);
        draw_dot(canvas, position(path->at[path->count - 1]), 4.5, FINISH);
    }
    for (size_t i = 0; i < marks->count; i++)
        for (int arm = 0; arm < 4; arm++)
            draw_line(canvas, marks->at[i],
                      point_towards(marks->at[i], (arm + 0.5) * PI / 2, 7 * canvas->pixel_m), MARK);
}

void map_write_png(const struct map *map, const struct poses *path, const struct points *marks,
                   FILE *out)
{
    struct box box = map_file_box(map);
    int scale =
        (int)clamp(round(WANTED_PIXELS / max_d(box.x1 - box.x0, box.y1 - box.y0)), 1, MAX_SCALE);
    struct canvas canvas = {{box.x0 * scale, box.y0 * scale, box.x1 * scale, box.y1 * scale},
                            map->resolution_m / scale};
    canvas.inks = xcalloc(box_cells(canvas.box), 1);
    FOR_EACH_CELL (c, canvas.box)
        canvas.inks[box_index(canvas.box, c)] =
            (uint8_t)ink_of(map, cell_at(cell_centre(c, 1), scale));
    draw_run(&canvas, path, marks);
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)box_width(canvas.box),
                       .height = (png_uint_32)(canvas.box.y1 - canvas.box.y0),
                       .format = PNG_FORMAT_RGB_COLORMAP,
                       .colormap_entries = INK_COUNT};
    png_image_write_to_stdio(&image, out, 0, canvas.inks, -(png_int_32)image.width, PALETTE);
    free(canvas.inks);
}
