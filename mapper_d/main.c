#include "common/daemon/daemon.h"
#include "mapper_d/mapper.h"

int main(int argc, char **argv)
{
    return daemon_main(argc, argv, &MAPPER_STAGE, NULL);
}
