/* Keeps a blocked stdout or stderr (Ctrl-S, a stalled SSH link, a full pipe) from blocking a
 * program. A relay process takes the output at once, and passes it on when it can. It is a process
 * and not a thread, so that the last words of a program that crashes are still shown. */
#pragma once

/* While the output is blocked, the relay keeps this much of the newest text. */
enum { OUTPUT_RELAY_BYTES = 1 << 20 };

/* Sends stdout and stderr through a relay, for this process and all that it starts. A terminal
 * still looks like a terminal, and a regular file is left as it is. Call it before any thread is
 * started or any lock is taken. A second call does nothing, even in a child process.
 *
 * At exit, the program waits briefly for the relay. A relay that is still blocked then stays until
 * its text is read, unless a stop signal ended the program. */
void output_relay_start(void);
