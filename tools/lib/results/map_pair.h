/* Replaces map.pgm and map.yaml together. map.yaml gives the origin of the image, so a new image
 * with the old map.yaml is a shifted map.
 *
 * No system call renames two files. So both names first become symbolic links that lead through one
 * link to a folder with the old pair. One rename points that link at the new pair, and then both
 * names become plain files again. After a kill at any step, the two names give a pair that agrees.
 *
 * On a file system without links, such as FAT, map.yaml is removed first and put back last. A kill
 * can then leave map.pgm without map.yaml, but never with a wrong one.
 *
 * `folder` is a file descriptor of the results folder. */
#pragma once
#include <stdbool.h>

#define MAP_PAIR_WORK_FOLDER ".map-swap"
/* Where the caller writes the new pair, relative to the results folder. */
#define MAP_PAIR_NEW_FOLDER MAP_PAIR_WORK_FOLDER "/new"

/* Creates an empty MAP_PAIR_NEW_FOLDER. Sets errno if it fails. */
bool map_pair_begin(int folder);
/* Makes the two names give the new pair. Sets errno if it fails. */
bool map_pair_commit(int folder);
/* Turns the two names back into plain files and removes the work folder. Call it after
 * map_pair_begin, whatever has failed since. Sets errno if it fails. */
bool map_pair_clean_up(int folder);
