#include "lidar_d/lidar.h"
#include "lidar_d/lidar_driver.h"

int main(int argc, char **argv)
{
    return daemon_main(argc, argv, &LIDAR_STAGE, &LIDAR_DEVICE);
}
