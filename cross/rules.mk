# aarch64. The cross build is this Makefile again, with another compiler and another BUILD.

CROSS := $(BUILD)/aarch64
SYSROOT ?= $(CROSS)/sysroot
CROSS_PREFIX ?= aarch64-linux-gnu-
CROSS_ROOT = $(abspath $(SYSROOT))
CROSS_LIBRARIES = $(CROSS_ROOT)/usr/lib/aarch64-linux-gnu
CROSS_SETTINGS = BUILD=$(CROSS) SANITIZE= ROCKSDB=$(ROCKSDB_ARM64) AR=$(CROSS_PREFIX)ar \
	CC='$(CROSS_PREFIX)gcc --sysroot=$(CROSS_ROOT)' \
	PKG_CONFIG='env PKG_CONFIG_PATH= PKG_CONFIG_SYSROOT_DIR=$(CROSS_ROOT) \
		PKG_CONFIG_LIBDIR=$(CROSS_LIBRARIES)/pkgconfig:$(CROSS_ROOT)/usr/share/pkgconfig pkg-config' \
	CPPFLAGS='$(CPPFLAGS) -idirafter $(CROSS_ROOT)/usr/include/collectd' \
	LDFLAGS='$(LDFLAGS) -L$(CROSS_LIBRARIES) \
		-Wl,-rpath-link,$(CROSS_LIBRARIES):$(CROSS_ROOT)/lib/aarch64-linux-gnu'
# What `make cross` builds; for one test, GOALS=build/aarch64/tests/unit/common/test_units.
GOALS ?= all

.PHONY: cross

cross:
	@mk/packages install build run cross
	@[ -z "$(ROCKSDB)" ] || [ -n "$(ROCKSDB_ARM64)" ] || \
		echo "ROCKSDB is for this machine. aarch64 gets Debian's, unless ROCKSDB_ARM64 names another."
	@cross/sysroot $(SYSROOT)
	@$(MAKE) -j$(JOBS) $(CROSS_SETTINGS) $(GOALS)
	@cross/emulate $(CROSS) $(SYSROOT)

# The unit tests, and the end-to-end tests marked aarch64, with every program under qemu; then
# tests/cross, in which the two architectures meet.
# The simulation of the thread search is only arithmetic, and takes minutes under emulation.
.PHONY: test-cross
test-cross:
	@mk/packages install build run test cross
	@$(MAKE) checked
	@$(MAKE) cross GOALS=test-programs
	@MBWU_BUILD=$(abspath $(CROSS))/qemu MBWU_NATIVE_BUILD=$(abspath $(CHECKED)) \
		SYSROOT=$(CROSS_ROOT) $(PYTEST) tests/unit tests/e2e tests/cross \
		--ignore tests/unit/controller/test_search.c $(ONLY)
