/* The planner_d program: runs the planner stage on the message bus. */
#include "common/daemon/daemon.h"
#include "planner_d/planner.h"

int main(int argc, char **argv)
{
    return daemon_main(argc, argv, &PLANNER_STAGE, NULL);
}
