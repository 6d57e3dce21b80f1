/* Generates the reference documentation of the settings and the messages from their .def files. */
#pragma once
#include <stdio.h>

/* Writes all settings and presets as plain text. */
void reference_print_settings(FILE *out);
/* Writes all messages and their keys as plain text. */
void reference_print_messages(FILE *out);

/* Writes the Markdown tables of docs/settings.md. */
void reference_tabulate_settings(FILE *out);
/* Writes the Markdown tables of docs/messages.md. */
void reference_tabulate_messages(FILE *out);
