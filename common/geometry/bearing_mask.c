#include "common/geometry/bearing_mask.h"

#include "common/util/alloc.h"

#include <string.h>

/* A wider arc is most likely a narrow one with its ends swapped. */
enum { MAX_ARC_DEG = 180 };
/* A beam on a whole degree must not fall into the degree before it through rounding. */
#define ROUNDING_DEG 1e-4

/* Skips spaces, and then `symbol` if it is next. Returns whether it was. */
static bool take(const char **text, char symbol)
{
    *text += strspn(*text, " \t");
    if (**text != symbol)
        return false;
    ++*text;
    return true;
}

static bool take_bearing(const char **text, double *bearing_deg)
{
    char *end;
    *bearing_deg = strtod(*text, &end);
    bool valid = end != *text && fabs(*bearing_deg) <= MASK_DEGREES;
    *text = end;
    return valid;
}

static bool fail_syntax(struct error *error)
{
    return fail(error, "write a list of arcs in degrees from -360 to 360, like [[40, 50], "
                       "[-50, -40]], with no unit");
}

static bool take_arc(const char **text, struct bearing_mask *mask, struct error *error)
{
    double from_deg = 0, to_deg = 0;
    if (!take(text, '[') || !take_bearing(text, &from_deg) || !take(text, ',') ||
        !take_bearing(text, &to_deg) || !take(text, ']'))
        return fail_syntax(error);
    double width_deg = to_deg - from_deg + (to_deg < from_deg ? MASK_DEGREES : 0);
    if (width_deg <= 0 || width_deg > MAX_ARC_DEG)
        return fail(error,
                    "the arc [%g, %g] is empty or over %d degrees wide; an arc runs "
                    "counter-clockwise from its first bearing to its second",
                    from_deg, to_deg, MAX_ARC_DEG);
    for (int degree = (int)floor(from_deg); degree < from_deg + width_deg - ROUNDING_DEG; degree++)
        mask->degrees[bearing_mask_index(degree)] = true;
    return true;
}

bool bearing_mask_parse(struct bearing_mask *mask, const char *text, struct error *error)
{
    struct bearing_mask parsed = {0};
    if (take(&text, '[') && !take(&text, ']')) {
        do {
            if (!take_arc(&text, &parsed, error))
                return false;
        } while (take(&text, ','));
        if (!take(&text, ']'))
            return fail_syntax(error);
    }
    if (!take(&text, '\0'))
        return fail_syntax(error);
    *mask = parsed;
    return true;
}

struct bearing_mask bearing_mask_of(const char *setting)
{
    struct bearing_mask mask = {0};
    struct error error;
    if (!bearing_mask_parse(&mask, setting, &error))
        die(EXIT_BAD_INPUT, "%s", error.text);
    return mask;
}

bool bearing_mask_contains(const struct bearing_mask *mask, double bearing_rad)
{
    double bearing_deg = degrees(wrap_angle(bearing_rad)) + ROUNDING_DEG;
    return mask->degrees[bearing_mask_index((int)floor(bearing_deg))];
}

char *bearing_mask_text(const struct bearing_mask *mask)
{
    const int half_turn = MASK_DEGREES / 2;
    char *arcs = xformat("%s", "");
    for (int from = -half_turn; from < half_turn; from++) {
        int to = from;
        while (to < half_turn && to - from < MAX_ARC_DEG && mask->degrees[bearing_mask_index(to)])
            to++;
        if (to == from)
            continue;
        char *longer = xformat("%s%s[%d,%d]", arcs, *arcs ? "," : "", from, to);
        free(arcs);
        arcs = longer;
        from = to - 1;
    }
    char *text = xformat("[%s]", arcs);
    free(arcs);
    return text;
}
