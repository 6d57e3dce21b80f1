/* The values of `localization.state`. */
#pragma once

#define LOCALIZATION_SURE "sure"
#define LOCALIZATION_SEARCHING "searching"
#define LOCALIZATION_NOT_IN_MAP "not_in_map"
