#include "planner_d/search/roadmap.h"

#define SPACING_M 0.4
/* A cell whose way from the robot differs this much from its node's lies behind a wall from it. */
#define SAME_SIDE_M 1.2
enum { FARTHEST_CM = 60000 };

struct survey {
    const struct wavefront *wave;
    int edge; /* of a block, in cells */
};

static struct box cells_of(const struct survey *survey, struct cell block)
{
    int edge = survey->edge;
    return (struct box){block.x * edge, block.y * edge, (block.x + 1) * edge, (block.y + 1) * edge};
}

/* The reached cell nearest to the block's middle. Most blocks are empty, so the rows of costs are
 * scanned directly. */
static bool find_place(const struct survey *survey, struct cell block, struct cell *place)
{
    struct box cells = cells_of(survey, block);
    struct cell middle = {cells.x0 + survey->edge / 2, cells.y0 + survey->edge / 2};
    *place = middle;
    if (wavefront_has(survey->wave, middle))
        return true;
    double least = INFINITY;
    cells = box_overlap(cells, survey->wave->box);
    for (int y = cells.y0; y < cells.y1 && cells.x0 < cells.x1; y++) {
        const uint32_t *cost =
            survey->wave->cost + box_index(survey->wave->box, (struct cell){cells.x0, y});
        for (struct cell c = {cells.x0, y}; c.x < cells.x1; c.x++) {
            if (!*cost++ || !wavefront_has(survey->wave, c))
                continue;
            double gap = square(c.x - middle.x) + square(c.y - middle.y);
            if (gap < least) {
                least = gap;
                *place = c;
            }
        }
    }
    return least < INFINITY;
}

static int node_of(const struct lattice *lattice, struct cell block)
{
    return box_has(lattice->box, block) ? lattice->node_in[box_index(lattice->box, block)]
                                        : NO_NODE;
}

static bool belongs(const struct survey *survey, struct cell c, const struct roadmap_node *node)
{
    return wavefront_has(survey->wave, c) &&
           fabs(wavefront_metres(survey->wave, c) - node->from_robot_m) < SAME_SIDE_M;
}

/* Whether the floor runs from the block into the next one to the right, or above. */
static bool is_joined(const struct lattice *lattice, const struct survey *survey, struct cell block,
                      struct cell step)
{
    int from = node_of(lattice, block),
        to = node_of(lattice, (struct cell){block.x + step.x, block.y + step.y});
    struct box cells = cells_of(survey, block);
    for (int i = 0; from != NO_NODE && to != NO_NODE && i < survey->edge; i++) {
        struct cell c = {step.x ? cells.x1 - 1 : cells.x0 + i,
                         step.y ? cells.y1 - 1 : cells.y0 + i};
        if (belongs(survey, c, &lattice->nodes.at[from]) &&
            belongs(survey, (struct cell){c.x + step.x, c.y + step.y}, &lattice->nodes.at[to]))
            return true;
    }
    return false;
}

static void link_blocks(struct lattice *lattice, struct cell a, struct cell b)
{
    int ends[2] = {node_of(lattice, a), node_of(lattice, b)};
    struct roadmap_node *nodes = lattice->nodes.at;
    int step_cm = 1 + (int)(100 * distance(nodes[ends[0]].place, nodes[ends[1]].place));
    for (int i = 0; i < 2; i++) {
        struct roadmap_node *node = &nodes[ends[i]];
        node->neighbours[node->degree] = ends[1 - i];
        node->steps[node->degree++] = step_cm * LATTICE_MAX_NODES;
    }
}

static void link_square(struct lattice *lattice, const struct survey *survey, struct cell block)
{
    struct cell right = {block.x + 1, block.y}, above = {block.x, block.y + 1};
    bool to_right = is_joined(lattice, survey, block, (struct cell){1, 0});
    bool to_above = is_joined(lattice, survey, block, (struct cell){0, 1});
    if (to_right)
        link_blocks(lattice, block, right);
    if (to_above)
        link_blocks(lattice, block, above);
    if (to_right && to_above && is_joined(lattice, survey, right, (struct cell){0, 1}) &&
        is_joined(lattice, survey, above, (struct cell){1, 0})) {
        link_blocks(lattice, block, (struct cell){block.x + 1, block.y + 1});
        link_blocks(lattice, right, above);
    }
}

static void add_node(struct lattice *lattice, const struct survey *survey, struct cell block)
{
    struct cell place;
    bool added = lattice->nodes.count < LATTICE_MAX_NODES && find_place(survey, block, &place);
    lattice->node_in[box_index(lattice->box, block)] = added ? (int)lattice->nodes.count : NO_NODE;
    if (!added)
        return;
    struct roadmap_node node = {cell_centre(place, survey->wave->costmap->map.resolution_m),
                                wavefront_metres(survey->wave, place)};
    for (size_t lane = 0; lane < LATTICE_LANES; lane++)
        node.ways[lane] = FARTHEST_CM * LATTICE_MAX_NODES + (int)lattice->nodes.count;
    LIST_ADD(&lattice->nodes, node);
}

bool lattice_build(struct lattice *lattice, const struct wavefront *wave)
{
    double resolution_m = wave->costmap->map.resolution_m;
    struct survey survey = {wave, (int)max_d(round(SPACING_M / resolution_m), 1)};
    struct box cells = wavefront_extent(wave);
    struct cell low = cell_at((struct point){cells.x0, cells.y0}, survey.edge);
    struct cell high = cell_at((struct point){cells.x1, cells.y1}, survey.edge);
    lattice->spacing_m = survey.edge * resolution_m;
    lattice->box = (struct box){low.x, low.y, high.x + 1, high.y + 1};
    lattice->node_in =
        xrealloc(lattice->node_in, box_cells(lattice->box), sizeof *lattice->node_in);
    lattice->nodes.count = 0;
    FOR_EACH_CELL (block, lattice->box)
        add_node(lattice, &survey, block);
    FOR_EACH_CELL (block, lattice->box)
        link_square(lattice, &survey, block);
    return lattice->nodes.count < LATTICE_MAX_NODES;
}

void lattice_free(struct lattice *lattice)
{
    free(lattice->nodes.at);
    free(lattice->node_in);
}

int lattice_node_at(const struct lattice *lattice, struct point p)
{
    return node_of(lattice, cell_at(p, lattice->spacing_m));
}

void lattice_mark(struct lattice *lattice, int node, size_t lane)
{
    lattice->nodes.at[node].ways[lane] = node;
}

static bool relax(int32_t *restrict to, const int32_t *restrict from, int32_t step)
{
    int32_t changed = 0;
    for (size_t lane = 0; lane < LATTICE_LANES; lane++) {
        int32_t way = from[lane] + step, shorter = -(way < to[lane]);
        changed |= shorter;
        to[lane] = (way & shorter) | (to[lane] & ~shorter);
    }
    return changed;
}

/* Bellman and Ford's relaxation, sweeping up and down the rows in turn. */
void lattice_spread(struct lattice *lattice)
{
    size_t count = lattice->nodes.count;
    bool *settled = xcalloc(count, sizeof *settled);
    for (bool again = true, upwards = true; again; upwards = !upwards) {
        again = false;
        for (size_t n = 0; n < count; n++) {
            size_t at = upwards ? n : count - 1 - n;
            const struct roadmap_node *node = &lattice->nodes.at[at];
            for (int i = 0; !settled[at] && i < node->degree; i++) {
                if (relax(lattice->nodes.at[node->neighbours[i]].ways, node->ways,
                          node->steps[i])) {
                    settled[node->neighbours[i]] = false;
                    again = true;
                }
            }
            settled[at] = true;
        }
    }
    free(settled);
}

int lattice_next(const struct lattice *lattice, int node, size_t lane)
{
    const struct roadmap_node *from = &lattice->nodes.at[node];
    for (int i = 0; i < from->degree; i++)
        if (lattice->nodes.at[from->neighbours[i]].ways[lane] + from->steps[i] == from->ways[lane])
            return from->neighbours[i];
    return node;
}
