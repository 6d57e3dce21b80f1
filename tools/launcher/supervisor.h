/* Watches over the crew. In lockstep a death ends the run. In real time it restarts what dies or
 * hangs, has base_d stand still meanwhile (the `watch` message), and ends the run. */
#pragma once
#include "tools/launcher/liveness.h"
#include "tools/launcher/process_table.h"
#include "tools/launcher/shutdown.h"

#define BEAT_S 0.1

struct process_record {
    int64_t restarts, restarted_ns;
    bool reported;      /* as silent */
    struct error cause; /* why we killed it; empty unless we did */
};

struct supervisor {
    struct crew *crew;
    const struct publisher *out;
    int64_t run;      /* as in `watch` */
    unsigned watched; /* a bit for each stage whose silence is judged here, not by the scheduler */
    bool sends_watch;
    struct debt debts[DAEMON_COUNT], bus_debt;
    struct process_record records[CREW_SIZE];
    struct ending ending;
    int64_t stamp_ns, echo_ns;
    bool bad_input; /* one of our daemons refused its settings or its device */
};

/* Borrows both, once the crew has been started. */
void supervisor_init(struct supervisor *supervisor, struct crew *crew, const struct publisher *out);
void supervisor_take(struct supervisor *supervisor, const struct message *message);
/* Every BEAT_S. False when the run must end, and then sets `fault` if that is why. */
bool supervisor_beat(struct supervisor *supervisor, struct error *fault);
/* Tells the stages that we did not start that the run is over. */
void supervisor_dismiss(struct supervisor *supervisor);
