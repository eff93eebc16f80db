# It stands beside lib/, as bin/ does, so it finds the plugin as the agent would.
SAMPLER_PROBE := $(BUILD)/tests/sampler-probe

$(SAMPLER_PROBE): $(BUILD)/obj/tests/sampling/probe.o $(call archives,agent common) \
		| $(BUILD)/lib/mbwu/mbwu.so
	@mkdir -p $(@D)
	@$(LINK) $(LIBS)

test-programs: $(SAMPLER_PROBE)
