# make fuzz             run every tests/fuzz/fuzz_NAME.c under libFuzzer, for FUZZ_SECONDS each
# make fuzz-NAME        run one; it starts from the files in SEEDS_NAME, and keeps what it finds
#                       in build/fuzz/NAME-corpus

FUZZ_SECONDS ?= 20
FUZZ_CC      ?= clang
FUZZERS      := $(patsubst tests/fuzz/fuzz_%.c,%,$(wildcard tests/fuzz/fuzz_*.c))
SEEDS_log    := $(wildcard tests/logs/samples/*) tests/logs/format-1.mcap

.PHONY: fuzz
fuzz: $(FUZZERS:%=fuzz-%)

fuzz-%: fuzz-programs
	@mkdir -p build/fuzz/$*-corpus
	$(if $(SEEDS_$*),@cp $(SEEDS_$*) build/fuzz/$*-corpus)
	build/fuzz/fuzz_$* -max_total_time=$(FUZZ_SECONDS) -max_len=65536 -timeout=20 -close_fd_mask=2 \
	    -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix=build/fuzz/$*- build/fuzz/$*-corpus

.PHONY: fuzz-programs
fuzz-programs: | packages-fuzz
	@$(MAKE) BUILD=build/fuzz CC='$(FUZZ_CC)' SANITIZE=1 CFLAGS='-O1 -g -fsanitize=fuzzer-no-link' \
	    $(FUZZERS:%=build/fuzz/fuzz_%)

$(BUILD)/fuzz_%: $(BUILD)/obj/tests/fuzz/fuzz_%.o $(ALL_ARCHIVES)
	@$(LINK) -fsanitize=fuzzer

packages-fuzz: packages-test
