/* The default of lidar.range_m on real and emulated devices, which is the range of the lidar model.
 * It is settled before the launch, so every stage and the log get it like any other setting. */
#pragma once
#include "common/settings/settings.h"

/* Sets lidar.range_m to the range of the model with this name in lidar_d/models.def. */
void lidar_range_set_from_model(struct settings *settings, const char *name);
/* Does the same for the lidar at lidar.port, which it starts and stops again. That takes a few
 * seconds. If no lidar is recognised, it prints a warning and changes nothing. It returns early on
 * a stop signal. */
void lidar_range_set_from_device(struct settings *settings);
