#include "tools/lib/mapfile/map_writer.h"

#include <png.h>

enum { BORDER_CELLS = 4 };
/* In map.png a cell is up to MAX_SCALE pixels wide, to bring the longer side near TARGET_PIXELS. */
enum { TARGET_PIXELS = 1000, MAX_SCALE = 8 };
#define LINE_RADIUS_PX 1.2
#define START_RADIUS_PX 7.5
#define FINISH_RADIUS_PX 4.5
#define CROSS_ARM_PX 7
/* Bounds the time spent on a line to a point far outside the image. */
#define MAX_LINE_STEPS 1e4

enum colour { UNKNOWN, FREE, OCCUPIED, PATH, START, FINISH, MARK, COLOUR_COUNT };
static const uint8_t PALETTE[COLOUR_COUNT][3] = {{205, 209, 214}, {255, 255, 255}, {33, 37, 41},
                                                 {28, 113, 216},  {38, 162, 105},  {230, 97, 0},
                                                 {192, 28, 40}};

struct box map_file_box(const struct map *map)
{
    return box_expanded(map_known_box(map), BORDER_CELLS);
}

static enum colour cell_colour(const struct map *map, struct cell c)
{
    int log_odds = map_log_odds(map, c);
    return log_odds > 0 ? OCCUPIED : log_odds < 0 ? FREE : UNKNOWN;
}

void map_write_pgm(const struct map *map, FILE *out)
{
    static const int greys[] = {[UNKNOWN] = 205, [FREE] = 254, [OCCUPIED] = 0};
    struct box box = map_file_box(map);
    fprintf(out, "P5\n%d %d\n255\n", box.x1 - box.x0, box.y1 - box.y0);
    for (int y = box.y1 - 1; y >= box.y0; y--)
        for (int x = box.x0; x < box.x1; x++)
            putc(greys[cell_colour(map, (struct cell){x, y})], out);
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
    uint8_t *pixels;
};

static void draw_dot(struct canvas *canvas, struct point centre, double radius_px,
                     enum colour colour)
{
    struct cell middle = cell_at(centre, canvas->pixel_m);
    struct box part = box_intersection(box_around(middle, (int)radius_px), canvas->box);
    FOR_EACH_CELL (c, part)
        if (hypot(c.x - middle.x, c.y - middle.y) <= radius_px)
            canvas->pixels[box_index(canvas->box, c)] = (uint8_t)colour;
}

static void draw_line(struct canvas *canvas, struct point a, struct point b, enum colour colour)
{
    int steps = 1 + (int)min_d(distance(a, b) / canvas->pixel_m, MAX_LINE_STEPS);
    for (int i = 0; i <= steps; i++)
        draw_dot(canvas, point_lerp(a, b, (double)i / steps), LINE_RADIUS_PX, colour);
}

static void draw_cross(struct canvas *canvas, struct point centre)
{
    for (int arm = 0; arm < 4; arm++) {
        double angle_rad = (arm + 0.5) * PI / 2;
        struct point tip = point_towards(centre, angle_rad, CROSS_ARM_PX * canvas->pixel_m);
        draw_line(canvas, centre, tip, MARK);
    }
}

static void draw_run(struct canvas *canvas, const struct poses *path, const struct points *marks)
{
    for (size_t i = 1; i < path->count; i++)
        draw_line(canvas, position(path->at[i - 1]), position(path->at[i]), PATH);
    if (path->count) {
        draw_dot(canvas, position(path->at[0]), START_RADIUS_PX, START);
        draw_dot(canvas, position(path->at[path->count - 1]), FINISH_RADIUS_PX, FINISH);
    }
    for (size_t i = 0; i < marks->count; i++)
        draw_cross(canvas, marks->at[i]);
}

void map_write_png(const struct map *map, const struct poses *path, const struct points *marks,
                   FILE *out)
{
    struct box box = map_file_box(map);
    double longer_side_cells = max_d(box.x1 - box.x0, box.y1 - box.y0);
    int scale = (int)clamp(round(TARGET_PIXELS / longer_side_cells), 1, MAX_SCALE);
    struct canvas canvas = {{box.x0 * scale, box.y0 * scale, box.x1 * scale, box.y1 * scale},
                            map->resolution_m / scale};
    canvas.pixels = xcalloc(box_cells(canvas.box), 1);
    FOR_EACH_CELL (c, canvas.box)
        canvas.pixels[box_index(canvas.box, c)] =
            (uint8_t)cell_colour(map, cell_at(cell_centre(c, 1), scale));
    draw_run(&canvas, path, marks);
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)box_width(canvas.box),
                       .height = (png_uint_32)(canvas.box.y1 - canvas.box.y0),
                       .format = PNG_FORMAT_RGB_COLORMAP,
                       .colormap_entries = COLOUR_COUNT};
    png_int_32 row_stride = -(png_int_32)image.width; /* negative: the bottom row is first */
    png_image_write_to_stdio(&image, out, 0, canvas.pixels, row_stride, PALETTE);
    free(canvas.pixels);
}
