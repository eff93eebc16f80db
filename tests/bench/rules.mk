# The tests of the report use the simulated run too.
BENCH_PROGRAMS += $(BUILD)/tests/bench/simulate_run
test-programs: $(BUILD)/tests/bench/simulate_run
$(BUILD)/tests/bench/simulate_run: $(BUILD)/obj/tests/bench/simulate_run.o \
	$(call archives,controller common)
	@mkdir -p $(@D)
	@$(LINK) $(LIBS)
