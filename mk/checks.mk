# Tests, linters and benchmarks. Tests run against a build with ASan and UBSan, in $(CHECKED).

CHECKED := $(BUILD)/asan
UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(call find,tests/unit,test_*.c))
UNIT_SUPPORT := $(call objects,$(filter-out $(call find,tests/unit,test_*.c),$(call find,tests/unit,*.c)))
C_FILES := $(call find,$(FOLDERS) tests,*.[ch])
SHELL_FILES = $(shell grep -rlE '^.!/(usr/)?bin/(env )?(ba)?sh' .ci mk tests cross 2>/dev/null)
TIDY_STAMPS := $(patsubst %.c,$(BUILD)/tidy/%.ok,$(filter %.c,$(C_FILES)))
# Tests spend much of their time waiting, so more run at once than CI has cores. A file's tests stay
# together, since they share its campaign or its program's run.
WORKERS ?= 3
PYTEST = $(PYTHON) -m pytest -n $(WORKERS) --dist loadfile

.PHONY: test test-programs checked lint tidy format bench calibrate

$(BUILD)/obj/test-support.a: $(UNIT_SUPPORT)
	@rm -f $@ && $(AR) rcs $@ $^

$(UNIT_TESTS): $(BUILD)/%: $(BUILD)/obj/%.o $(BUILD)/obj/test-support.a $(call archives,$(FOLDERS))
	@mkdir -p $(@D)
	@$(LINK) $(TEST_LDFLAGS) $(LIBS) -lcmocka

test-programs: all $(UNIT_TESTS)

checked:
	@$(MAKE) -j$(JOBS) BUILD=$(CHECKED) SANITIZE=1 CFLAGS='-O1 -g' test-programs

# ONLY narrows the run, as in: make test ONLY='-k histogram'
test:
	@mk/packages install build run test
	@$(MAKE) checked
	@MBWU_BUILD=$(abspath $(CHECKED)) $(PYTEST) $(ONLY)

.PHONY: test-faults
test-faults:
	@MBWU_FAULTS=all $(MAKE) test ONLY="tests/e2e/test_faults.py --dist load $(ONLY)"

lint:
	@mk/packages install build run test lint
	@clang-format --dry-run --Werror $(C_FILES)
	@mk/folder-rule
	@$(PYTHON) -m flake8
	@shellcheck $(SHELL_FILES)
	@$(MAKE) -k -j$(JOBS) tidy

tidy: $(TIDY_STAMPS)

$(BUILD)/tidy/%.ok: %.c .clang-tidy | $(GENERATED)
	@mkdir -p $(@D)
	@clang-tidy --quiet $< -- $(SOURCE_FLAGS) >$@.log 2>&1 || { cat $@.log; exit 1; }
	@$(CC) $(SOURCE_FLAGS) -MM -MP -MT $@ -MF $@.d $< && touch $@
-include $(call find,$(BUILD)/tidy,*.d)

format:
	@clang-format -i $(C_FILES)

# Each script of tests/bench or tests/calibrate runs in turn; ONLY=NAME picks one.
bench calibrate:
	@mk/packages install build run test bench
	@$(MAKE) -j$(JOBS) all $(BENCH_PROGRAMS)
	@status=0; for script in tests/$@/$(or $(ONLY),[a-z]*).py; do \
		MBWU_BUILD=$(abspath $(BUILD)) PYTHONPATH=tests $(PYTHON) $$script || status=1; \
	done; exit $$status
