/* Clean shutdown on SIGINT, SIGTERM and SIGHUP. The handler only counts the signals, and main loops
 * check the count. A signal also interrupts a wait in poll(). */
#pragma once

/* Installs the handlers, and ignores SIGPIPE and SIGXFSZ, so that such a write only fails. */
void stop_signals_catch(void);
/* Returns the number of stop signals received so far. */
int stop_signals_seen(void);
