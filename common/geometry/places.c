#include "common/geometry/places.h"

#include <string.h>

#define MAX_COORDINATE_M 1e5
/* A larger heading was probably written in degrees. This allows 2 pi, rounded up. */
#define MAX_YAW_RAD 6.3

/* Skips white space, then consumes the `expected` character if it comes next. */
static bool take(const char **text, char expected)
{
    *text += strspn(*text, " \t\r\n");
    if (**text != expected)
        return false;
    *text += expected != '\0';
    return true;
}

static bool take_number(const char **text, double limit, double *value)
{
    char *end;
    *value = strtod(*text, &end);
    bool ok = end != *text && fabs(*value) <= limit;
    *text = end;
    return ok;
}

static bool take_place(const char **text, struct place *place)
{
    *place = (struct place){0};
    if (!take_number(text, MAX_COORDINATE_M, &place->pose.x) || !take(text, ',') ||
        !take_number(text, MAX_COORDINATE_M, &place->pose.y))
        return false;
    place->has_yaw = take(text, ',');
    if (place->has_yaw && !take_number(text, MAX_YAW_RAD, &place->pose.yaw))
        return false;
    place->pose.yaw = wrap_angle(place->pose.yaw);
    return true;
}

bool place_parse(struct place *place, const char *text, struct error *error)
{
    const char *rest = text;
    return (take_place(&rest, place) && take(&rest, '\0')) ||
           fail(error,
                "'%.40s' is not a place; write X,Y or X,Y,YAW in metres and radians (not degrees)",
                text);
}

/* Parses what follows the first opening bracket. */
static bool take_list(const char **text, struct places *places)
{
    if (take(text, ']'))
        return true;
    if (**text != '[')
        return take_place(text, &places->at[places->count++]) && take(text, ']');
    do {
        if (places->count == PLACES_MAX || !take(text, '[') ||
            !take_place(text, &places->at[places->count++]) || !take(text, ']'))
            return false;
    } while (take(text, ','));
    return take(text, ']');
}

bool places_parse(struct places *places, const char *text, struct error *error)
{
    places->count = 0;
    if ((!take(&text, '[') || take_list(&text, places)) && take(&text, '\0'))
        return true;
    places->count = 0;
    return fail(error,
                "not a list of places; write [[x, y], [x, y, yaw], ...] with up to %d places, in "
                "metres and radians (not degrees)",
                PLACES_MAX);
}
