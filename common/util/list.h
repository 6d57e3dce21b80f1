/* A growable array of any type. Zeroed, it is empty; release it with free(list.at). */
#pragma once
#include "common/util/error.h"

#include <stdlib.h>

#define LIST_OF(type)                                                                              \
    {                                                                                              \
        type *at;                                                                                  \
        size_t count, capacity;                                                                    \
    }

static inline void *list_make_room(void *items, size_t count, size_t *capacity, size_t size)
{
    if (items && count < *capacity)
        return items;
    *capacity = count < 8 ? 16 : 2 * count;
    return xrealloc(items, *capacity, size);
}

/* Evaluates `list` several times; the value must not refer to the list's own items or count. */
#define LIST_ADD(list, ...)                                                                        \
    ((list)->at =                                                                                  \
         list_make_room((list)->at, (list)->count, &(list)->capacity, sizeof *(list)->at),         \
     (list)->at[(list)->count++] = (__VA_ARGS__))
