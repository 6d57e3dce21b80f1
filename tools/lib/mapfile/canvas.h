/* Draws dots, lines and text into an image whose pixels are indices into a palette. */
#pragma once
#include "common/geometry/grid.h"

/* The size of a letter in pixels, including the space after it. */
enum { LETTER_WIDTH_PX = 8, LETTER_HEIGHT_PX = 10 };

/* Points are in metres, and cells are pixels with y up. Drawing is clipped to `box`. */
struct canvas {
    struct box box;
    double pixel_m;
    uint8_t *pixels; /* a layer over `box` */
};

/* Fills a rectangle of pixels. */
void canvas_fill(struct canvas *canvas, struct box part, uint8_t colour);
/* Draws a filled circle. */
void canvas_dot(struct canvas *canvas, struct point centre, double radius_px, uint8_t colour);
/* Draws a line that is three pixels wide. */
void canvas_line(struct canvas *canvas, struct point a, struct point b, uint8_t colour);
/* Draws a diagonal cross. */
void canvas_cross(struct canvas *canvas, struct point centre, uint8_t colour);
/* Writes text with its lower left at `corner`. Anything but A to Z is a space. */
void canvas_text(struct canvas *canvas, struct cell corner, const char *text, uint8_t colour);
