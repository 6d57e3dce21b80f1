/* The `reason` of a `finish` message that mapper_d acts on. */
#pragma once

/* The scans came from a log. Nobody explored, so floor that was left unvisited is no fault. */
#define FINISH_LOG_ENDED "the log has ended"
