# `make fuzz` runs every target under libFuzzer; ONLY='api campaign' picks some. `make test` replays
# the seeds, and the inputs in found/ that once broke something.

FUZZ_SECONDS ?= 30
FUZZED := $(BUILD)/fuzz
FUZZ_MESSAGES := $(BUILD)/gen/tests/fuzz/messages.h
FUZZ_PROGRAMS := $(BUILD)/tests/fuzz/fuzzer $(BUILD)/tests/fuzz/replay

$(FUZZ_MESSAGES): $(GENERATED)
	@mkdir -p $(@D)
	@{ printf '#include "%s"\n' $(PROTOS:.proto=.pb-c.h); \
		echo 'static const ProtobufCMessageDescriptor *const every_message[] = {'; \
		sed -n 's/^extern const ProtobufCMessageDescriptor *\(.*\);/    \&\1,/p' $^; echo '};'; } >$@
$(BUILD)/obj/tests/fuzz/wire.o $(BUILD)/tidy/tests/fuzz/wire.ok: $(FUZZ_MESSAGES)

$(BUILD)/tests/fuzz/fuzzer: private FUZZ_ENGINE := -fsanitize=fuzzer
$(FUZZ_PROGRAMS): $(BUILD)/%: $(BUILD)/obj/%.o \
		$(call objects,$(addprefix tests/fuzz/,target.c wire.c files.c)) $(call archives,$(FOLDERS))
	@mkdir -p $(@D)
	@$(LINK) $(FUZZ_ENGINE) -Wl,--wrap=getaddrinfo,--wrap=file_read $(LIBS)

test-programs: $(BUILD)/tests/fuzz/replay

# Warnings are gcc's to judge.
.PHONY: fuzz
fuzz:
	@mk/packages install build run fuzz
	@$(MAKE) -j$(JOBS) BUILD=$(FUZZED) CC=clang SANITIZE=1 WARNINGS=-w \
		CFLAGS='-O1 -g -fsanitize=fuzzer-no-link' $(FUZZED)/tests/fuzz/fuzzer
	@tests/fuzz/run $(FUZZED) $(FUZZ_SECONDS) $(ONLY)
