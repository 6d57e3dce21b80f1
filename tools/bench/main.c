#include "common/util/error.h"
#include "common/util/text.h"
#include "tools/bench/benches.h"
#include "tools/bench/relations.h"

#include <stdio.h>
#include <string.h>

static const struct {
    const char *name, *summary;
    int (*run)(int argc, char **argv);
} BENCHES[] = {
    {"explore", "compare strategies over worlds and seeds (the default)", explore_bench},
    {"one", "one of those runs, as a row of CSV", one_bench},
    {"report", "the table and the plots from such rows", report_bench},
    {"worlds", "check that every world is explored to the end, and what that costs", worlds_bench},
    {"paper", "repeat the paper's experiment", paper_bench},
    {"gain", "time the objective and its gradient", gain_bench},
    {"relations", "score the mapper on a log whose true relative poses are known", relations_bench},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc > 1 && i < COUNT_OF(BENCHES); i++)
        if (strcmp(argv[1], BENCHES[i].name) == 0)
            return BENCHES[i].run(argc - 1, argv + 1);
    if (argc < 2 || !is_one_of(argv[1], "--help|-h")) {
        argv[0] = "bench";
        return explore_bench(argc, argv);
    }
    puts("usage: gradex bench [BENCHMARK] [OPTION...]\n\nMeasures exploration, localisation and "
         "speed.\n");
    for (size_t i = 0; i < COUNT_OF(BENCHES); i++)
        printf("  %-10s %s\n", BENCHES[i].name, BENCHES[i].summary);
    puts("\n`gradex bench BENCHMARK --help` says more.");
    return EXIT_DONE;
}
