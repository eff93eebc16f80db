# The collectd plugin. collectd loads it, so it is never sanitized. Its parts come from an archive,
# and unused sections are dropped, so it holds and links only what it calls.

PLUGIN := $(BUILD)/lib/mbwu/mbwu.so
pic_objects = $(patsubst %.c,$(BUILD)/pic/%.o,$(1))
AGENT_ONLY_PARTS := agent/power/meter_config.c \
	$(patsubst %,agent/sampling/%.c,collectd_child ledger sampler)
PLUGIN_PARTS := $(wildcard agent/sampling/*.c agent/power/*.c) \
	$(patsubst %,common/%.c,buffer cgroup clock error file inputs memory net process)
# collectd's headers find liboconfig's only by this.
SOURCE_FLAGS += -idirafter /usr/include/collectd

all: $(PLUGIN)

$(BUILD)/pic/%.o: %.c | packages-named
	@mkdir -p $(@D)
	@echo "CC $< (plugin)"
	@$(COMPILE) -fPIC -fvisibility=hidden -ffunction-sections -fdata-sections

$(BUILD)/pic/parts.a: $(call pic_objects,$(filter-out $(AGENT_ONLY_PARTS),$(PLUGIN_PARTS)))
	@rm -f $@ && $(AR) rcs $@ $^

$(PLUGIN): $(call pic_objects,$(wildcard agent/sampling/plugin/*.c)) $(BUILD)/pic/parts.a
	@mkdir -p $(@D)
	@echo "LD $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -pthread -Wl,--as-needed,--gc-sections,-z,nodelete \
		-o $@ $^ $(shell $(PKG_CONFIG) --libs jansson) -lm
