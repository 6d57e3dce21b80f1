#include "tools/lib/mapfile/map_picture.h"

#include "tools/lib/mapfile/canvas.h"
#include "tools/lib/mapfile/map_writer.h"

#include <png.h>
#include <string.h>

/* A cell is up to MAX_SCALE pixels wide, to bring the longer side near TARGET_PIXELS. */
enum { TARGET_PIXELS = 1000, MAX_SCALE = 8 };
enum { HATCH_PERIOD_PX = 8 };
/* The legend is a table of entries of this size. A narrower picture is widened to hold one. */
enum { ENTRY_WIDTH_PX = 164, ENTRY_HEIGHT_PX = 24, SWATCH_RADIUS_PX = 6 };
#define START_RADIUS_PX 7.5
#define FINISH_RADIUS_PX 4.5

enum colour {
    UNKNOWN,
    FREE,
    OCCUPIED,
    PATH,
    START,
    FINISH,
    CONTACT,
    UNREACHED_FLOOR,
    MARK,
    KEEP_OUT,
    BOUNDARY,
    COLOUR_COUNT
};
static const uint8_t PALETTE[COLOUR_COUNT][3] = {
    [UNKNOWN] = {205, 209, 214}, [FREE] = {255, 255, 255},
    [OCCUPIED] = {33, 37, 41},   [PATH] = {28, 113, 216},
    [START] = {38, 162, 105},    [FINISH] = {230, 97, 0},
    [CONTACT] = {214, 0, 170},   [UNREACHED_FLOOR] = {255, 232, 163},
    [MARK] = {192, 28, 40},      [KEEP_OUT] = {240, 110, 110},
    [BOUNDARY] = {130, 80, 223}};
static const char *const LABELS[COLOUR_COUNT] = {[PATH] = "TRAJECTORY",
                                                 [START] = "START",
                                                 [FINISH] = "END",
                                                 [CONTACT] = "TOUCHED OBSTACLE",
                                                 [UNREACHED_FLOOR] = "UNREACHED FLOOR",
                                                 [MARK] = "UNREACHED PLACE",
                                                 [KEEP_OUT] = "KEEP OUT",
                                                 [BOUNDARY] = "BOUNDARY"};

static enum colour cell_colour(const struct map_picture *picture, struct cell c)
{
    int log_odds = map_log_odds(picture->map, c);
    if (log_odds >= 0)
        return log_odds == CONTACT_LOG_ODDS ? CONTACT : log_odds ? OCCUPIED : UNKNOWN;
    const bool *unreached = picture->unreached_floor;
    return unreached && unreached[box_index(picture->map->box, c)] ? UNREACHED_FLOOR : FREE;
}

/* Keep-out zones are hatched, so that the map shows through. */
static void draw_zones(struct canvas *canvas, const struct zones *zones)
{
    if (zones->count > zones->boundaries)
        FOR_EACH_CELL (c, canvas->box)
            if ((c.x + c.y) % HATCH_PERIOD_PX == 0 &&
                zones_violated(zones, cell_centre(c, canvas->pixel_m)) >> zones->boundaries)
                canvas->pixels[box_index(canvas->box, c)] = KEEP_OUT;
    for (size_t z = 0; z < zones->count; z++) {
        const struct polygon *polygon = &zones->polygons[z];
        for (size_t i = 0, j = polygon->count - 1; i < polygon->count; j = i++)
            canvas_line(canvas, polygon->corners[j], polygon->corners[i],
                        z < zones->boundaries ? BOUNDARY : KEEP_OUT);
    }
}

static void draw_run(struct canvas *canvas, const struct poses *path, const struct points *marks)
{
    for (size_t i = 1; i < path->count; i++)
        canvas_line(canvas, position(path->at[i - 1]), position(path->at[i]), PATH);
    if (path->count) {
        canvas_dot(canvas, position(path->at[0]), START_RADIUS_PX, START);
        canvas_dot(canvas, position(path->at[path->count - 1]), FINISH_RADIUS_PX, FINISH);
    }
    for (size_t i = 0; i < marks->count; i++)
        canvas_cross(canvas, marks->at[i], MARK);
}

/* Adds a row below the picture, and returns the y of its middle. */
static int add_legend_row(struct canvas *canvas)
{
    struct box old = canvas->box;
    canvas->box.y0 -= ENTRY_HEIGHT_PX;
    canvas->pixels = layer_resize(canvas->pixels, 1, old, canvas->box);
    canvas_fill(canvas, (struct box){old.x0, canvas->box.y0, old.x1, old.y0}, FREE);
    return old.y0 - ENTRY_HEIGHT_PX / 2;
}

/* The legend lists only the colours that are in the picture. */
static void add_legend(struct canvas *canvas)
{
    struct cell at = {canvas->box.x1, 0};
    for (int colour = 0; colour < COLOUR_COUNT; colour++) {
        if (!LABELS[colour] || !memchr(canvas->pixels, colour, box_cells(canvas->box)))
            continue;
        if (at.x + ENTRY_WIDTH_PX > canvas->box.x1)
            at = (struct cell){canvas->box.x0, add_legend_row(canvas)};
        struct cell swatch = {at.x + ENTRY_HEIGHT_PX / 2, at.y};
        if (colour == MARK)
            canvas_cross(canvas, cell_centre(swatch, canvas->pixel_m), MARK);
        else
            canvas_fill(canvas, box_around(swatch, SWATCH_RADIUS_PX), (uint8_t)colour);
        canvas_text(canvas, (struct cell){at.x + ENTRY_HEIGHT_PX, at.y - LETTER_HEIGHT_PX / 2},
                    LABELS[colour], OCCUPIED);
        at.x += ENTRY_WIDTH_PX;
    }
}

void map_picture_write(const struct map_picture *picture, FILE *out)
{
    struct box box = map_file_box(picture->map);
    double longer_side_cells = max_d(box.x1 - box.x0, box.y1 - box.y0);
    int scale = (int)clamp(round(TARGET_PIXELS / longer_side_cells), 1, MAX_SCALE);
    struct canvas canvas = {{box.x0 * scale, box.y0 * scale, box.x1 * scale, box.y1 * scale},
                            picture->map->resolution_m / scale};
    if (box_width(canvas.box) < ENTRY_WIDTH_PX)
        canvas.box.x1 = canvas.box.x0 + ENTRY_WIDTH_PX;
    canvas.pixels = xcalloc(box_cells(canvas.box), 1);
    FOR_EACH_CELL (c, canvas.box)
        canvas.pixels[box_index(canvas.box, c)] =
            (uint8_t)cell_colour(picture, cell_at(cell_centre(c, 1), scale));
    draw_zones(&canvas, picture->zones);
    draw_run(&canvas, picture->path, picture->unreached);
    add_legend(&canvas);
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = (png_uint_32)box_width(canvas.box),
                       .height = (png_uint_32)(canvas.box.y1 - canvas.box.y0),
                       .format = PNG_FORMAT_RGB_COLORMAP,
                       .colormap_entries = COLOUR_COUNT};
    png_int_32 row_stride = -(png_int_32)image.width; /* negative: the bottom row is first */
    png_image_write_to_stdio(&image, out, 0, canvas.pixels, row_stride, PALETTE);
    free(canvas.pixels);
}
