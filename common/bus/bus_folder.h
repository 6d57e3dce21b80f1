/* Each run has a private folder that holds the bus's two sockets and the run's settings. The
 * launcher holds a lock on the folder, so other programs can tell a live run from the leftovers of
 * a killed one. */
#pragma once
#include "common/util/error.h"

#define BUS_SETTINGS_FILE "settings.yaml"

struct bus_folder {
    char *path;
    int lock; /* the file descriptor that holds the lock */
};

/* Creates and locks a new folder, and removes the folders of dead runs. Release it with
 * bus_folder_remove. */
bool bus_folder_create(struct bus_folder *folder, struct error *error);
/* Deletes the folder with its contents, releases the lock and frees the path. */
void bus_folder_remove(struct bus_folder *folder);
/* Returns whether a launcher holds the lock on the folder at `path`. */
bool bus_folder_is_live(const char *path);
/* Returns the address of the bus to use: `given` unless it is NULL, otherwise $GRADEX_BUS,
 * otherwise the folder of this user's only live run. The caller frees it. Returns NULL if no run or
 * several runs are live. */
char *bus_folder_find(const char *given, struct error *error);
