/* The program behind `gradex bench`: selects a benchmark by its name. */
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
    {"one", "do one run and print it as a CSV row", one_bench},
    {"report", "make the table and the plots from CSV rows", report_bench},
    {"worlds", "check that every world is fully explored, and measure the cost", worlds_bench},
    {"resume", "go on from half a map at another start, against a fresh run", resume_bench},
    {"soak", "explore generated homes and offices with hazards", soak_bench},
    {"generate", "write generated homes and offices as files", generate_bench},
    {"localize", "start at random poses in a given map, and find the robot", localize_bench},
    {"paper", "repeat the paper's experiment", paper_bench},
    {"gain", "time the objective and its gradient", gain_bench},
    {"relations", "measure the mapper's error on a log with true relative poses", relations_bench},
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
    puts("\nRun `gradex bench BENCHMARK --help` for details.");
    return EXIT_DONE;
}
