#include "tools/lib/mapfile/map_writer.h"

enum { BORDER_CELLS = 4 };
enum { GREY_OCCUPIED = 0, GREY_UNKNOWN = 205, GREY_FREE = 254 };

struct box map_file_box(const struct map *map)
{
    return box_expanded(map_known_box(map), BORDER_CELLS);
}

static int cell_grey(const struct map *map, struct cell c)
{
    int log_odds = map_log_odds(map, c);
    return log_odds > 0 ? GREY_OCCUPIED : log_odds < 0 ? GREY_FREE : GREY_UNKNOWN;
}

void map_write_pgm(const struct map *map, FILE *out)
{
    struct box box = map_file_box(map);
    fprintf(out, "P5\n%d %d\n255\n", box.x1 - box.x0, box.y1 - box.y0);
    for (int y = box.y1 - 1; y >= box.y0; y--)
        for (int x = box.x0; x < box.x1; x++)
            putc(cell_grey(map, (struct cell){x, y}), out);
}

void map_write_yaml(const struct map *map, FILE *out)
{
    struct box box = map_file_box(map);
    fprintf(out,
            "image: map.pgm\nmode: trinary\nresolution: %.9g\norigin: [%.6f, %.6f, 0.0]\n"
            "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n",
            map->resolution_m, box.x0 * map->resolution_m, box.y0 * map->resolution_m);
}
