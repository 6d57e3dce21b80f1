# make doctor-sweep    run `gradex doctor --drive` against the emulated devices in seeded places;
#                      DOCTOR_SEEDS='FIRST COUNT' selects them

DOCTOR_SEEDS ?= 9001 200

.PHONY: doctor-sweep
doctor-sweep: $(BUILD)/tests/doctor/sweep
	@$< $(DOCTOR_SEEDS)
