/* Each run has a private folder with its two sockets and its settings. The launcher holds a lock
 * on it, by which other programs tell a live run from the remains of a killed one. */
#pragma once
#include "common/util/error.h"

#define BUS_SETTINGS_FILE "settings.yaml"

struct bus_folder {
    char *path;
    int lock;
};

/* Also clears away the folders of dead runs. */
bool bus_folder_create(struct bus_folder *folder, struct error *error);
void bus_folder_remove(struct bus_folder *folder);
bool bus_folder_is_live(const char *path);
/* The bus to use: `given` unless NULL, then $GRADEX_BUS, then this user's only live run.
 * The caller frees it. */
char *bus_folder_find(const char *given, struct error *error);
