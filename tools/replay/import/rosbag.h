/* ROS 1 bags of format 2.0 (https://wiki.ros.org/Bags/Format/2.0), read from front to back so that
 * one with no index works too. */
#pragma once
#include "tools/lib/log/log_reader.h"

#define ROSBAG_MAGIC "#ROSBAG "

/* `in` stands just after the magic. */
void rosbag_read(FILE *in, struct log_reader *reading);
