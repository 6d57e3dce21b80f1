#include "base_d/base.h"
#include "base_d/opencr_driver.h"

int main(int argc, char **argv)
{
    return daemon_main(argc, argv, &BASE_STAGE, &OPENCR_DEVICE);
}
