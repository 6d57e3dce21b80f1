/* The processes of one run, and the private folder where they meet. */
#pragma once
#include "common/bus/bus_folder.h"
#include "tools/launcher/child.h"
#include "tools/launcher/launch.h"

/* The daemons come first, by stage_id. */
enum { CREW_SOURCE = DAEMON_COUNT, CREW_BUS, CREW_SIZE };

struct crew {
    const struct launch *launch;
    struct bus_folder folder;
    char *settings_text;
    struct child children[CREW_SIZE];
};

/* Makes the folder, and puts the settings there. After success, release with crew_close. */
bool crew_open(struct crew *crew, const struct launch *launch, struct error *error);
/* Does nothing for a member that this run does without. */
bool crew_start(struct crew *crew, int member, struct error *error);
/* Stops them all, and removes the folder. False if one of ours failed as it stopped. */
bool crew_close(struct crew *crew, struct error *error);
