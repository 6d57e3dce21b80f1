/* The reasons in a `control` message that its readers recognise. */
#pragma once

/* The start of the reason with which base_d sends the robot home. */
#define REASON_BATTERY_LOW "the battery is low"
