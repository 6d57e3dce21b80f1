# make            build the programs into build/bin
# make demo       explore the built-in flat
# make test       run the tests; with SANITIZE=1, under ASan and UBSan
# make lint       check format and includes; run clang-tidy, flake8, mypy, shellcheck, eslint and tsc
# make docs       write the generated parts of docs/ again
# make install    PREFIX=/usr/local DESTDIR=; `make uninstall` undoes it
# make deb        a Debian package, in build/
# With CROSS=arm64 or CROSS=armhf, each is for that machine, in build/arm64 or build/armhf.

PREFIX     ?= /usr/local
PKG_CONFIG ?= pkg-config
PYTHON     ?= /usr/bin/python3
CFLAGS     ?= -O2 -g
STRIP      ?= strip
BUILD      ?= build$(if $(CROSS),/$(CROSS))$(if $(SANITIZE),/sanitize)
MAKEFLAGS  += $(if $(filter 0,$(MAKELEVEL)),-j$(shell nproc)) --no-builtin-rules

DAEMONS  := lidar_d mapper_d planner_d optimizer_d base_d
# Each tool's program, and the folder of its main.c.
TOOLS    := gradex:cli gradex-bench:bench gradex-bus:launcher/bus gradex-emulator:sim/emulator \
            gradex-player:replay gradex-sim:sim gradex-view:view
PROGRAMS := $(addprefix $(BUILD)/bin/,$(DAEMONS) $(foreach tool,$(TOOLS),$(firstword $(subst :, ,$(tool)))))

# $(call files,FOLDERS,PATTERN) looks up to three folders deep.
files     = $(sort $(wildcard $(foreach depth,/ /*/ /*/*/,$(addsuffix $(depth)$(2),$(1)))))
objects   = $(patsubst %.c,$(BUILD)/obj/%.o,$(filter-out %/main.c,$(call files,$(1),*.c)))
SOURCES  := $(call files,common $(DAEMONS) tools,*.c)
UNITS    := $(patsubst %.c,$(BUILD)/%,$(call files,tests,test_*.c))
C_FILES  := $(call files,common $(DAEMONS) tools tests,*.[ch])
SCRIPTS   = $(shell grep -lsE '^.(!/bin/(ba)?sh| shellcheck shell)' .ci/* tools/*/* tests/*/*)

# pkg-config is asked late and once, after the packages have been installed.
MSGPACK   = $(shell $(PKG_CONFIG) --exists msgpack-c && echo msgpack-c || echo msgpack)
MODULES   = libzmq $(MSGPACK) libserialport yaml-0.1 libpng libjpeg libtiff-4 \
            sqlite3 zlib liblz4 libzstd libmicrohttpd
INCLUDES  = $(eval INCLUDES := -I. $(patsubst -I%,-isystem %,$(shell $(PKG_CONFIG) --cflags $(MODULES))))$(INCLUDES)
LIBS      = $(eval LIBS := $(shell $(PKG_CONFIG) --libs $(MODULES)) -lbz2 -lminizip -lcxsparse -lm)$(LIBS)

# Without contraction, x86 and ARM compute the same bits.
LANGUAGE   := -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -ffp-contract=off -fno-math-errno
WARNINGS   := -Wall -Wextra -Wconversion -Wshadow -Wno-missing-field-initializers $(if $(CI),-Werror)
ifdef SANITIZE
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
# As a shared library beside ASan's, gcc's UBSan ignores log_path, where the tests look for reports.
SANITIZERS += $(if $(findstring clang,$(CC)),,-static-libasan -static-libubsan)
endif
LINK        = $(CC) $(CFLAGS) $(SANITIZERS) $(LDFLAGS) -Wl,--as-needed -o $@ $^ $(LIBS)

.PHONY: all demo test test-programs lint lint-format lint-includes lint-python lint-shell format clean FORCE
.SECONDARY:
.DELETE_ON_ERROR:
all: $(PROGRAMS)

packages-%:
	@tools/packaging/install-packages $*

TESTED := $(BUILD)
ifdef CROSS
include tools/packaging/cross.mk
endif

# Each note changes only when its text does, so that other flags, or a deleted source, rebuild.
NOTE_compile := $(filter-out ccache,$(CC)) $(LANGUAGE) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) $(SANITIZERS)
NOTE_link    := $(LDFLAGS) $(SOURCES)
$(BUILD)/%.note: FORCE | packages-build
	@mkdir -p $(@D); text='$(subst ','\'',$(NOTE_$*))'; \
	printf '%s\n' "$$text" | cmp -s - $@ || printf '%s\n' "$$text" >$@

$(BUILD)/obj/%.o: %.c $(BUILD)/compile.note
	@mkdir -p $(@D)
	@echo "cc $<"
	@$(CC) $(LANGUAGE) $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) $(SANITIZERS) -MMD -MP -c -o $@ $<

# One archive for each group of tools/packaging/include-rules.txt. A program links only the groups
# that its own may use, so a call against the rules fails to link.
RULES  := tools/packaging/include-rules.txt
GROUPS := $(shell sed -n 's/^\([a-z_/]*\):.*/\1/p' $(RULES) | grep -v '^common/') common
uses    = $(shell sed -n 's|^$(1):||p' $(RULES))
archives = $(patsubst %,$(BUILD)/lib/%.a,$(1))
define archive_rule
$(BUILD)/lib/$(1).a: $(call objects,$(1)) $(BUILD)/link.note
	@rm -f $$@ && mkdir -p $$(@D) $(BUILD)/bin && $$(AR) qcs $$@ $$(filter %.o,$$^)
endef
# The program's name, the folder of its main.c, and its group.
define program_rule
$(BUILD)/bin/$(1): $(BUILD)/obj/$(2)/main.o $(call archives,$(3) $(call uses,$(3)))
	@$$(LINK)
endef
tool_rule = $(call program_rule,$(word 1,$(1)),tools/$(word 2,$(1)),tools/$(firstword $(subst /, ,$(word 2,$(1)))))
$(foreach group,$(GROUPS),$(eval $(call archive_rule,$(group))))
$(foreach daemon,$(DAEMONS),$(eval $(call program_rule,$(daemon),$(daemon),$(daemon))))
$(foreach tool,$(TOOLS),$(eval $(call tool_rule,$(subst :, ,$(tool)))))

ALL_ARCHIVES := $(call archives,$(GROUPS))
$(call objects,tests): | packages-test
$(BUILD)/tests/%: $(BUILD)/obj/tests/%.o $(call objects,tests/support) $(ALL_ARCHIVES)
	@mkdir -p $(@D)
	@$(LINK) -lcmocka

demo: all
	$(BUILD)/bin/gradex sim --out $(BUILD)/demo --force

test-programs: all $(UNITS)
test: test-programs | packages-test
	@GRADEX_BUILD=$(TESTED) $(PYTHON) -m pytest -c tests/pytest.ini -n $$((2 * $$(nproc))) $(TESTS)

lint: lint-format lint-includes lint-python lint-shell $(patsubst %,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))
lint-format: | packages-lint
	@clang-format --dry-run --Werror $(C_FILES)
lint-includes:
	@tools/packaging/check-includes $(RULES) $(filter-out tests/%,$(C_FILES)) $(wildcard */*.inc)
lint-python: | packages-lint
	$(PYTHON) -m flake8 --max-line-length 100 $(filter-out tests/logs/node_modules/%,$(call files,tests,*.py)) $(wildcard tools/*/*.py)
	$(if $(wildcard tools/*/*.py),$(PYTHON) -m mypy --strict --ignore-missing-imports $(wildcard tools/*/*.py))
lint-shell: | packages-lint
	shellcheck -x $(SCRIPTS)
$(BUILD)/tidy/%.c.ok: %.c $(BUILD)/obj/%.o .clang-tidy | packages-lint
	@clang-tidy --quiet $< -- $(LANGUAGE) $(INCLUDES) $(CPPFLAGS) -fno-caret-diagnostics
	@mkdir -p $(@D) && touch $@

format: | packages-lint
	@clang-format -i $(C_FILES)

clean:
	rm -rf build

# One install at a time.
packages-test: packages-build
packages-lint: packages-test

# A folder with targets of its own keeps them in a rules.mk.
-include $(wildcard tools/*/rules.mk tests/*/rules.mk)
-include $(call files,$(BUILD)/obj/*,*.d)
