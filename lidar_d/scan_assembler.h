/* Gathers a lidar's packets into whole turns, with a time for each beam. */
#pragma once
#include "lidar_d/lds.h"
#include "lidar_d/revolution.h"

enum { ROTOR_PERIODS = 5 };

struct timed_sample {
    struct lds_sample sample;
    int64_t read_ns; /* it was measured no later than this */
};

/* Zeroed, it is ready; release it with free(rotor.samples.at). */
struct rotor {
    struct LIST_OF(struct timed_sample) samples;
    int turns; /* since the stream began or broke */
    double reported_hz;
    double periods_s[ROTOR_PERIODS]; /* of the last turns, by our clock; 0 where not known */
    int64_t last_read_ns, wrapped_ns;
    int64_t end_ns; /* when the last finished turn's last beam was measured */
};

/* For a stream that has broken off. */
void rotor_restart(struct rotor *rotor);
/* True if the packet finished a turn, which then replaces `turn` and has the stamp `end_ns`. */
bool rotor_add(struct rotor *rotor, const struct lds_model *model, const struct lds_packet *packet,
               int64_t read_ns, struct turn *turn);
/* What the lidar says, unless our clock clearly says otherwise; 0 if neither knows yet. */
double rotor_rate_hz(const struct rotor *rotor);
