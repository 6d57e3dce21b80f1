/* The program optimizer_d: runs the optimiser stage on the bus. */
#include "common/daemon/daemon.h"
#include "optimizer_d/optimizer.h"

int main(int argc, char **argv)
{
    return daemon_main(argc, argv, &OPTIMIZER_STAGE, NULL);
}
