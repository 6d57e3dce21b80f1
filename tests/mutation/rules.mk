# make mutation-test    remove each guard of base_d in turn, and check that a unit test fails;
#                       MUTATIONS='zone battery' selects those whose names contain one of the words

MUTATION_UNITS := $(filter $(BUILD)/tests/base_d/% %/test_zones,$(UNITS))

.PHONY: mutation-test
mutation-test: $(MUTATION_UNITS)
	@$(PYTHON) tests/mutation/mutate.py --only $(MUTATIONS) \
	    --compile '$(CC) $(LANGUAGE) $(INCLUDES) $(CPPFLAGS) $(SANITIZERS) -w' \
	    --link '$(CC) $(SANITIZERS) $(LDFLAGS) -Wl,--as-needed -s' \
	    --libraries '$(call objects,tests/support) $(ALL_ARCHIVES) $(LIBS) -lcmocka' \
	    --tests $(MUTATION_UNITS:$(BUILD)/%=$(BUILD)/obj/%.o)
