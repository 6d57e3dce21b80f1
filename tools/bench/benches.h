/* The subcommands of `gradex bench`. Each takes its own command-line arguments and returns the exit
 * status. On bad input, each prints an error and exits. */
#pragma once

/* `bench explore`: compares strategies over worlds and seeds; writes a CSV, a table and plots. */
int explore_bench(int argc, char **argv);
/* `bench one`: does one of those runs and prints it as CSV. */
int one_bench(int argc, char **argv);
/* `bench report`: writes the table and the plots for CSV files from `bench one`. */
int report_bench(int argc, char **argv);
/* `bench worlds`: checks that each world is explored completely and without a collision. */
int worlds_bench(int argc, char **argv);
/* `bench resume`: goes on from half a map at another start, and compares that with a fresh run. */
int resume_bench(int argc, char **argv);
/* `bench soak`: explores generated worlds with hazards, and checks that no failure is silent. */
int soak_bench(int argc, char **argv);
/* `bench generate`: writes those worlds as files. */
int generate_bench(int argc, char **argv);
/* `bench localize`: measures how soon and how well the robot finds itself in a given map. */
int localize_bench(int argc, char **argv);
/* `bench paper`: repeats the simulation experiment of Deng et al. (arXiv:2011.05323). */
int paper_bench(int argc, char **argv);
/* `bench gain`: measures the time to evaluate the objective and its gradient. */
int gain_bench(int argc, char **argv);
