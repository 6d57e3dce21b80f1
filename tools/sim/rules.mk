# make tour             explore TOUR_WORLD to the end through each emulated lidar, in real time;
#                       `make tour-lds02` for one. The results go to build/tour-LIDAR.

GRADEX_DATA ?= ../shared/data
TOUR_WORLD  ?= $(GRADEX_DATA)/worlds/turtlebot3_world/map.yaml

.PHONY: tour
tour: tour-lds01 tour-lds02 tour-lds03 tour-ld06 tour-rplidar_a1 tour-rplidar_c1

tour-%: all
	$(BUILD)/bin/gradex sim $(TOUR_WORLD) --serial $* --out $(BUILD)/$@ --force
	@grep -q '"outcome": "complete"' $(BUILD)/$@/summary.json
	@grep -q '"collisions": 0' $(BUILD)/$@/summary.json
	@grep -E '"coverage": (1|0\.99)' $(BUILD)/$@/summary.json
