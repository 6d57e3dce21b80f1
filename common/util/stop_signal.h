/* SIGINT, SIGTERM and SIGHUP as a count that main loops check; they also interrupt a wait. */
#pragma once

void stop_signals_catch(void);
int stop_signals_seen(void);
