#include "tools/lib/mapfile/canvas.h"

#define LINE_RADIUS_PX 1.2
#define CROSS_ARM_PX 7
/* Bounds the time spent on a line to a point far outside the image. */
#define MAX_LINE_STEPS 1e4

/* The letters A to Z, of 3 x 5 dots. Each octal digit is a row, from the top. */
enum { GLYPH_COLUMNS = 3, GLYPH_ROWS = 5, DOT_PX = LETTER_HEIGHT_PX / GLYPH_ROWS };
static const uint16_t GLYPHS[] = {025755, 065656, 034443, 065556, 074647, 074644, 034553,
                                  055755, 072227, 011152, 055655, 044447, 057755, 065555,
                                  025552, 065644, 025563, 065655, 034216, 072222, 055557,
                                  055552, 055775, 055255, 055222, 071247};

void canvas_fill(struct canvas *canvas, struct box part, uint8_t colour)
{
    part = box_intersection(part, canvas->box);
    FOR_EACH_CELL (c, part)
        canvas->pixels[box_index(canvas->box, c)] = colour;
}

void canvas_dot(struct canvas *canvas, struct point centre, double radius_px, uint8_t colour)
{
    struct cell middle = cell_at(centre, canvas->pixel_m);
    struct box part = box_intersection(box_around(middle, (int)radius_px), canvas->box);
    FOR_EACH_CELL (c, part)
        if (hypot(c.x - middle.x, c.y - middle.y) <= radius_px)
            canvas->pixels[box_index(canvas->box, c)] = colour;
}

void canvas_line(struct canvas *canvas, struct point a, struct point b, uint8_t colour)
{
    int steps = 1 + (int)min_d(distance(a, b) / canvas->pixel_m, MAX_LINE_STEPS);
    for (int i = 0; i <= steps; i++)
        canvas_dot(canvas, point_lerp(a, b, (double)i / steps), LINE_RADIUS_PX, colour);
}

void canvas_cross(struct canvas *canvas, struct point centre, uint8_t colour)
{
    for (int arm = 0; arm < 4; arm++) {
        double angle_rad = (arm + 0.5) * PI / 2;
        struct point tip = point_towards(centre, angle_rad, CROSS_ARM_PX * canvas->pixel_m);
        canvas_line(canvas, centre, tip, colour);
    }
}

void canvas_text(struct canvas *canvas, struct cell corner, const char *text, uint8_t colour)
{
    for (; *text; text++, corner.x += LETTER_WIDTH_PX) {
        unsigned glyph = *text >= 'A' && *text <= 'Z' ? GLYPHS[*text - 'A'] : 0;
        for (int bit = 0; bit < GLYPH_COLUMNS * GLYPH_ROWS; bit++) {
            int x = corner.x + DOT_PX * (GLYPH_COLUMNS - 1 - bit % GLYPH_COLUMNS);
            int y = corner.y + DOT_PX * (bit / GLYPH_COLUMNS);
            if (glyph >> bit & 1)
                canvas_fill(canvas, (struct box){x, y, x + DOT_PX, y + DOT_PX}, colour);
        }
    }
}
