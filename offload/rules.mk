# A fused multiply-add rounds once, and would give aarch64 other answers than x86_64.
offload_objects = $(foreach tree,obj pic,$(patsubst %,$(BUILD)/$(tree)/offload/functions/%.o,$(1)))
$(call offload_objects,pagerank pagerank_dot relief tpch/q6): SOURCE_FLAGS += -ffp-contract=off
# These leave their vector code to the compiler.
$(call offload_objects,knn statistics relief): override CFLAGS += -ftree-vectorize \
	$(if $(findstring clang,$(CC)),,-fvect-cost-model=dynamic)

# libmbwu, for users' programs. Like the plugin, it holds only what it calls, and is not sanitized.
HOST_LIBRARY := $(BUILD)/lib/libmbwu.so.1
HOST_PARTS := $(filter-out offload/library/% offload/csd/% offload/drive/% offload/tour/%, \
	$(call library_sources,offload)) $(wildcard common/*.c)

all: $(HOST_LIBRARY)

$(BUILD)/pic/%.pb-c.o: $(BUILD)/gen/%.pb-c.c
	@mkdir -p $(@D)
	@$(COMPILE) -fPIC -fvisibility=hidden -ffunction-sections -fdata-sections

$(patsubst %.c,$(BUILD)/pic/%.o,$(HOST_PARTS) $(wildcard offload/library/*.c)): $(GENERATED)

$(BUILD)/pic/host.a: $(patsubst %.c,$(BUILD)/pic/%.o,$(HOST_PARTS)) \
	$(BUILD)/pic/common/offload.pb-c.o
	@rm -f $@ && $(AR) rcs $@ $^

$(HOST_LIBRARY): $(patsubst %.c,$(BUILD)/pic/%.o,$(wildcard offload/library/*.c)) $(BUILD)/pic/host.a
	@mkdir -p $(@D)
	@echo "LD $@"
	@$(CC) $(CFLAGS) $(LDFLAGS) -shared -pthread -Wl,--as-needed,--gc-sections,--no-undefined \
		-Wl,-soname,$(@F) -o $@ $^ $(shell $(PKG_CONFIG) --libs libprotobuf-c nettle jansson) -lm
	@ln -sf $(@F) $(basename $@)

EXAMPLES := $(wildcard examples/*.c)

.PHONY: install-offload
install: install-offload
install-offload: all
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/mbwu $(wildcard offload/mbwu/*.h)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/lib $(HOST_LIBRARY)
	ln -sf $(notdir $(HOST_LIBRARY)) $(DESTDIR)$(PREFIX)/lib/libmbwu.so
	sed -e 's|@PREFIX@|$(PREFIX)|' -e "s|@VERSION@|$$(cut -s -d'"' -f2 common/version.h)|" \
		offload/library/mbwu.pc | install -D -m 644 /dev/stdin $(DESTDIR)$(PREFIX)/lib/pkgconfig/mbwu.pc
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/mbwu/examples $(EXAMPLES)

C_FILES += $(EXAMPLES)
tidy: $(patsubst %.c,$(BUILD)/tidy/%.ok,$(EXAMPLES))
$(BUILD)/tidy/examples/%.ok: SOURCE_FLAGS += -Ioffload
