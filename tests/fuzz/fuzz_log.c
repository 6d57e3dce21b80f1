/* Fuzzes every log reader. The content selects one of CARMEN, ROS 1, SQLite and MCAP. */
#include "tests/support/played_log.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    if (!play_bytes(bytes, size).all_valid)
        abort();
    return 0;
}
