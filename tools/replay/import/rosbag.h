/* Reads ROS 1 bags of format 2.0 (https://wiki.ros.org/Bags/Format/2.0). It reads sequentially, so
 * a bag without an index also works. */
#pragma once
#include "tools/lib/log/log_reader.h"

#define ROSBAG_MAGIC "#ROSBAG "

/* Delivers every message to `log_reader`. `in` must be positioned just after the magic bytes. */
void rosbag_read(FILE *in, struct log_reader *log_reader);
