/* A growable array of any type. A zeroed list is empty. Release it with free(list.at). */
#pragma once
#include "common/util/alloc.h"

/* The body of a list type, as in `struct points LIST_OF(struct point);`. */
#define LIST_OF(type)                                                                              \
    {                                                                                              \
        type *at;                                                                                  \
        size_t count, capacity;                                                                    \
    }

/* Returns storage with space for one more item, doubling the capacity if needed. Used by
 * LIST_ADD. */
static inline void *list_reserve_one(void *items, size_t count, size_t *capacity, size_t size)
{
    if (items && count < *capacity)
        return items;
    *capacity = count < 8 ? 16 : 2 * count;
    return xrealloc(items, *capacity, size);
}

/* Appends a value, which may move the items. `list` is evaluated several times, and the value must
 * not refer to the list's own items or count. */
#define LIST_ADD(list, ...)                                                                        \
    ((list)->at =                                                                                  \
         list_reserve_one((list)->at, (list)->count, &(list)->capacity, sizeof *(list)->at),       \
     (list)->at[(list)->count++] = (__VA_ARGS__))
