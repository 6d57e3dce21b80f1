#include "optimizer_d/information_gain.h"

struct facing {
    struct var x, y, cos, sin;
};

struct filter paper_filter(double range_m, double fov_rad)
{
    return (struct filter){range_m, range_m, cos(fov_rad / 2), false};
}

bool filter_is_all_round(struct filter filter)
{
    return filter.edge_cos < -1 + 1e-6;
}

static struct facing facing_of(struct tape *tape, struct view view)
{
    return (struct facing){view.x, view.y, ad_cos(tape, view.yaw), ad_sin(tape, view.yaw)};
}

static struct var lit_by(struct tape *tape, struct point shadow, struct var dx, struct var dy)
{
    return ad_add(tape, ad_affine(tape, dx, shadow.x, 1), ad_affine(tape, dy, shadow.y, 0));
}

static struct var apply(struct tape *tape, struct filter filter, struct facing view,
                        const struct boundary_cell *cell)
{
    struct var dx = ad_affine(tape, view.x, -1, cell->centre.x);
    struct var dy = ad_affine(tape, view.y, -1, cell->centre.y);
    struct var range = ad_hypot(tape, dx, dy);
    struct var by_range =
        ad_affine(tape, range, -1 / filter.fade_m, 1 + filter.range_m / filter.fade_m);
    struct var by_shadow =
        ad_min(lit_by(tape, cell->shadows[0], dx, dy), lit_by(tape, cell->shadows[1], dx, dy));
    struct var product = ad_mul(tape, ad_clamp(by_range, 0, 1), ad_clamp(by_shadow, 0, 1));
    if (range.value == 0 || product.value == 0 || filter_is_all_round(filter))
        return product;
    struct var ahead = ad_add(tape, ad_mul(tape, view.cos, dx), ad_mul(tape, view.sin, dy));
    double scale = 1 / (1 + filter.edge_cos);
    struct var by_angle = ad_affine(tape, ad_div(tape, ahead, range), scale, scale);
    return ad_mul(tape, product, ad_min(by_angle, constant(1)));
}

double fuzzy_filter(struct filter filter, struct pose view, const struct boundary_cell *cell)
{
    struct view fixed = {constant(view.x), constant(view.y), constant(view.yaw)};
    return apply(NULL, filter, facing_of(NULL, fixed), cell).value;
}

struct var gain_of_views(struct tape *tape, struct filter filter, const struct view *views,
                         size_t count, const struct boundary *boundary)
{
    struct facing facings[MAX_VIEWS];
    for (size_t v = 0; v < count; v++)
        facings[v] = facing_of(tape, views[v]);
    struct var gain = constant(0);
    for (size_t i = 0; i < boundary->count; i++) {
        const struct boundary_cell *cell = &boundary->at[i];
        struct var best = constant(0);
        for (size_t v = 0; v < count && best.value < 1; v++)
            if (!(cell->hidden >> v & 1))
                best = ad_max(best, apply(tape, filter, facings[v], cell));
        if (filter.rounded)
            best = ad_mul(tape, best, ad_affine(tape, best, -1, 2));
        gain = ad_add(tape, gain, ad_affine(tape, best, cell->weight, 0));
    }
    return gain;
}

void boundary_remove_seen(struct boundary *boundary, struct filter filter, struct pose view)
{
    size_t kept = 0;
    for (size_t i = 0; i < boundary->count; i++)
        if (fuzzy_filter(filter, view, &boundary->at[i]) < 1)
            boundary->at[kept++] = boundary->at[i];
    boundary->count = kept;
}
