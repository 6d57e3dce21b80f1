#include "planner_d/search/roadmap.h"

#include <assert.h>

/* The side of a block, before it is rounded to whole cells. */
#define SPACING_M 0.4
/* If the path costs from the robot to a cell and to its block's node differ by this much, a wall
 * lies between them. */
#define SAME_SIDE_M 1.2
/* Stands for an infinite distance. It must fit into packed_paths with room for one more edge. */
enum { UNREACHABLE_CM = 60000 };

/* The Dijkstra search's grid, divided into square blocks. */
struct block_grid {
    const struct dijkstra *search;
    int side_cells; /* the side of a block */
};

static struct box cells_of(const struct block_grid *grid, struct cell block)
{
    int side_cells = grid->side_cells;
    return (struct box){block.x * side_cells, block.y * side_cells, (block.x + 1) * side_cells,
                        (block.y + 1) * side_cells};
}

/* Finds the settled cell nearest to the block's centre. Returns false if it has none. Most blocks
 * are empty, so the rows of costs are scanned directly for speed. */
static bool find_node_cell(const struct block_grid *grid, struct cell block, struct cell *nearest)
{
    struct box cells = cells_of(grid, block);
    struct cell centre = {cells.x0 + grid->side_cells / 2, cells.y0 + grid->side_cells / 2};
    *nearest = centre;
    if (dijkstra_is_settled(grid->search, centre))
        return true;
    double nearest_squared = INFINITY;
    cells = box_intersection(cells, grid->search->box);
    for (int y = cells.y0; y < cells.y1 && cells.x0 < cells.x1; y++) {
        const uint32_t *cost =
            grid->search->cost + box_index(grid->search->box, (struct cell){cells.x0, y});
        for (struct cell c = {cells.x0, y}; c.x < cells.x1; c.x++) {
            if (!*cost++ || !dijkstra_is_settled(grid->search, c))
                continue;
            double squared = square(c.x - centre.x) + square(c.y - centre.y);
            if (squared < nearest_squared) {
                nearest_squared = squared;
                *nearest = c;
            }
        }
    }
    return nearest_squared < INFINITY;
}

static int node_of(const struct roadmap *roadmap, struct cell block)
{
    return box_contains(roadmap->box, block) ? roadmap->block_nodes[box_index(roadmap->box, block)]
                                             : NO_NODE;
}

/* Whether the cell is settled and on the same side of any wall as the node. */
static bool is_with_node(const struct block_grid *grid, struct cell c,
                         const struct roadmap_node *node)
{
    return dijkstra_is_settled(grid->search, c) &&
           fabs(dijkstra_path_cost_m(grid->search, c) - node->from_robot_m) < SAME_SIDE_M;
}

/* Whether free space connects the block to its neighbour. `step` is (1, 0) or (0, 1). */
static bool is_connected(const struct roadmap *roadmap, const struct block_grid *grid,
                         struct cell block, struct cell step)
{
    int from = node_of(roadmap, block),
        to = node_of(roadmap, (struct cell){block.x + step.x, block.y + step.y});
    struct box cells = cells_of(grid, block);
    for (int i = 0; from != NO_NODE && to != NO_NODE && i < grid->side_cells; i++) {
        struct cell c = {step.x ? cells.x1 - 1 : cells.x0 + i,
                         step.y ? cells.y1 - 1 : cells.y0 + i};
        if (is_with_node(grid, c, &roadmap->nodes.at[from]) &&
            is_with_node(grid, (struct cell){c.x + step.x, c.y + step.y}, &roadmap->nodes.at[to]))
            return true;
    }
    return false;
}

static void link_blocks(struct roadmap *roadmap, struct cell a, struct cell b)
{
    int ends[2] = {node_of(roadmap, a), node_of(roadmap, b)};
    struct roadmap_node *nodes = roadmap->nodes.at;
    /* Rounded up, so that no edge has zero length. */
    int length_cm = 1 + (int)(100 * distance(nodes[ends[0]].position, nodes[ends[1]].position));
    for (int i = 0; i < 2; i++) {
        struct roadmap_node *node = &nodes[ends[i]];
        assert((size_t)node->degree < COUNT_OF(node->neighbours));
        node->neighbours[node->degree] = ends[1 - i];
        node->edge_costs[node->degree++] = length_cm * ROADMAP_MAX_NODES;
    }
}

/* Links the block to its right and upper neighbours. Adds the two diagonals if all four sides of
 * that square of blocks are connected. */
static void link_square(struct roadmap *roadmap, const struct block_grid *grid, struct cell block)
{
    struct cell right = {block.x + 1, block.y}, above = {block.x, block.y + 1};
    bool to_right = is_connected(roadmap, grid, block, (struct cell){1, 0});
    bool to_above = is_connected(roadmap, grid, block, (struct cell){0, 1});
    if (to_right)
        link_blocks(roadmap, block, right);
    if (to_above)
        link_blocks(roadmap, block, above);
    if (to_right && to_above && is_connected(roadmap, grid, right, (struct cell){0, 1}) &&
        is_connected(roadmap, grid, above, (struct cell){1, 0})) {
        link_blocks(roadmap, block, (struct cell){block.x + 1, block.y + 1});
        link_blocks(roadmap, right, above);
    }
}

static void add_node(struct roadmap *roadmap, const struct block_grid *grid, struct cell block)
{
    struct cell cell;
    bool added = roadmap->nodes.count < ROADMAP_MAX_NODES && find_node_cell(grid, block, &cell);
    roadmap->block_nodes[box_index(roadmap->box, block)] =
        added ? (int)roadmap->nodes.count : NO_NODE;
    if (!added)
        return;
    struct roadmap_node node = {cell_centre(cell, grid->search->costmap->map.resolution_m),
                                dijkstra_path_cost_m(grid->search, cell)};
    for (size_t target = 0; target < ROADMAP_MAX_TARGETS; target++)
        node.packed_paths[target] = UNREACHABLE_CM * ROADMAP_MAX_NODES + (int)roadmap->nodes.count;
    LIST_ADD(&roadmap->nodes, node);
}

bool roadmap_build(struct roadmap *roadmap, const struct dijkstra *search)
{
    double resolution_m = search->costmap->map.resolution_m;
    struct block_grid grid = {search, (int)max_d(round(SPACING_M / resolution_m), 1)};
    struct box cells = dijkstra_bounds(search);
    struct cell low = cell_at((struct point){cells.x0, cells.y0}, grid.side_cells);
    struct cell high = cell_at((struct point){cells.x1, cells.y1}, grid.side_cells);
    roadmap->spacing_m = grid.side_cells * resolution_m;
    roadmap->box = (struct box){low.x, low.y, high.x + 1, high.y + 1};
    roadmap->block_nodes =
        xrealloc(roadmap->block_nodes, box_cells(roadmap->box), sizeof *roadmap->block_nodes);
    roadmap->nodes.count = 0;
    FOR_EACH_CELL (block, roadmap->box)
        add_node(roadmap, &grid, block);
    FOR_EACH_CELL (block, roadmap->box)
        link_square(roadmap, &grid, block);
    return roadmap->nodes.count < ROADMAP_MAX_NODES;
}

void roadmap_free(struct roadmap *roadmap)
{
    free(roadmap->nodes.at);
    free(roadmap->block_nodes);
}

int roadmap_node_at(const struct roadmap *roadmap, struct point p)
{
    return node_of(roadmap, cell_at(p, roadmap->spacing_m));
}

void roadmap_add_to_target(struct roadmap *roadmap, int node, size_t target)
{
    assert(node >= 0 && (size_t)node < roadmap->nodes.count && target < ROADMAP_MAX_TARGETS);
    roadmap->nodes.at[node].packed_paths[target] =
        node; /* the distance is 0, and the path ends here */
}

/* Relaxes one edge for all targets, and returns whether any path became shorter. It uses bit masks
 * instead of branches, so that the compiler vectorises the loop. */
static bool relax(int32_t *restrict to, const int32_t *restrict from, int32_t step)
{
    int32_t changed = 0;
    for (size_t target = 0; target < ROADMAP_MAX_TARGETS; target++) {
        int32_t candidate = from[target] + step;
        int32_t shorter_mask = -(candidate < to[target]); /* all ones or all zeros */
        changed |= shorter_mask;
        to[target] = (candidate & shorter_mask) | (to[target] & ~shorter_mask);
    }
    return changed;
}

/* The Bellman-Ford algorithm. It sweeps the nodes forwards and backwards in turn. */
void roadmap_solve(struct roadmap *roadmap)
{
    size_t count = roadmap->nodes.count;
    bool *settled = xcalloc(count, sizeof *settled);
    for (bool changed = true, forwards = true; changed; forwards = !forwards) {
        changed = false;
        for (size_t n = 0; n < count; n++) {
            size_t at = forwards ? n : count - 1 - n;
            const struct roadmap_node *node = &roadmap->nodes.at[at];
            for (int i = 0; !settled[at] && i < node->degree; i++) {
                if (relax(roadmap->nodes.at[node->neighbours[i]].packed_paths, node->packed_paths,
                          node->edge_costs[i])) {
                    settled[node->neighbours[i]] = false;
                    changed = true;
                }
            }
            settled[at] = true;
        }
    }
    free(settled);
}

int roadmap_next(const struct roadmap *roadmap, int node, size_t target)
{
    const struct roadmap_node *from = &roadmap->nodes.at[node];
    for (int i = 0; i < from->degree; i++)
        if (roadmap->nodes.at[from->neighbours[i]].packed_paths[target] + from->edge_costs[i] ==
            from->packed_paths[target])
            return from->neighbours[i];
    return node;
}
