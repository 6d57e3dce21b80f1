#include "tools/launcher/resume_command.h"

#include "common/util/text.h"

#include <string.h>

#define PLAIN_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-+=.,/:"

static void write_word(const char *word, FILE *out)
{
    if (*word && !word[strspn(word, PLAIN_CHARACTERS)]) {
        fprintf(out, " %s", word);
        return;
    }
    fputs(" '", out);
    for (; *word; word++)
        fprintf(out, *word == '\'' ? "'\\'%c" : "%c", *word);
    fputc('\'', out);
}

/* How many words an option takes that applies only to the run that has ended; 0 for any other. */
static int words_to_drop(const char *word)
{
    char name[16];
    size_t length = strcspn(word, "=");
    snprintf(name, sizeof name, "%.*s", (int)(length < sizeof name ? length : 0), word);
    if (is_one_of(name, "--out|--map|--pose"))
        return word[length] ? 1 : 2;
    return is_one_of(name, "--force|--continue");
}

char *resume_command_after_battery(const struct run *run)
{
    const struct run_state *run_state = &run->run_state;
    char *const *words = run->launch->command_line;
    char *text = NULL;
    size_t size;
    bool by_battery =
        run_state->battery_low || warnings_find(&run_state->warnings, "battery_flat") != NULL;
    FILE *out =
        words && by_battery && run_state->map.known_cells ? open_memstream(&text, &size) : NULL;
    if (!out)
        return NULL;
    fputs("gradex", out);
    for (int skip = 0; *words; words++) {
        skip = skip > 1 ? skip - 1 : words_to_drop(*words);
        if (!skip)
            write_word(*words, out);
    }
    write_word("--map", out);
    write_word(run->folder.path, out);
    fclose(out);
    return text;
}
