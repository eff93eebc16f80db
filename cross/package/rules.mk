# What `make install` adds to the programs, the Debian packages, and the bundles.

SHARE = $(DESTDIR)$(PREFIX)/share
# Programs that run here, for their --help.
RUNNABLE ?= $(BUILD)/bin
DEBS ?= $(BUILD)/deb
STAGE := $(BUILD)/stage
BUNDLES ?= $(BUILD)/bundle
# A bundle runs from any folder. Its systemd unit names this one, where the playbook puts it.
BUNDLE_PREFIX := /opt/mbwu
ARCHITECTURE = $(subst x86_64,amd64,$(subst aarch64,arm64,$(shell uname -m)))

.PHONY: install-extras deb deb-native deb-arm64 bundle bundle-native bundle-arm64 test-install

install: install-extras
install-extras: all
	cross/package/manuals $(RUNNABLE) $(SHARE)/man $(PREFIX)/share/doc/mbwu
	for program in $(notdir $(PROGRAMS)); do install -D -m 644 cross/package/completion.bash \
		$(SHARE)/bash-completion/completions/$$program || exit; done
	install -D -m 644 -t $(SHARE)/mbwu/workloads $(wildcard workloads/stock/*)
	install -D -m 644 -t $(SHARE)/mbwu/ansible $(wildcard cross/ansible/*)
	sed 's|@PREFIX@|$(PREFIX)|' cross/package/mbwu-agent.service | install -D -m 644 /dev/stdin \
		$(DESTDIR)$(PREFIX)/lib/systemd/system/mbwu-agent.service

deb:
	@$(MAKE) deb-native
	@[ $(ARCHITECTURE) = arm64 ] || $(MAKE) deb-arm64

deb-native:
	@mk/packages install build run
	@rm -rf $(STAGE)
	@$(MAKE) -s -j$(JOBS) install PREFIX=/usr DESTDIR=$(STAGE)
	@cross/package/deb $(STAGE) $$(dpkg --print-architecture) $(DEBS)

deb-arm64: cross
	@rm -rf $(CROSS)/stage
	@$(MAKE) -s $(CROSS_SETTINGS) install PREFIX=/usr DESTDIR=$(CROSS)/stage \
		RUNNABLE=$(CROSS)/qemu/bin
	@STRIP=$(CROSS_PREFIX)strip cross/package/deb $(CROSS)/stage arm64 $(DEBS) $(SYSROOT)

# Bundles with different engines could not be compared, so one is never made with the default engine
# beside one with the user's.
bundle:
	@rm -f $(BUNDLES)/mbwu-*.tar.gz
	@$(MAKE) bundle-native
	@if [ $(ARCHITECTURE) = arm64 ]; then :; \
	elif [ -n "$(ROCKSDB)" ] && [ -z "$(ROCKSDB_ARM64)" ]; then \
		echo "There is no arm64 bundle: set ROCKSDB_ARM64 to an arm64 build of the same RocksDB."; \
	else $(MAKE) bundle-arm64; fi

bundle-native:
	@mk/packages install build run bundle
	@rm -rf $(STAGE)
	@$(MAKE) -s -j$(JOBS) install PREFIX=$(BUNDLE_PREFIX) DESTDIR=$(STAGE)
	@cross/package/bundle $(STAGE)$(BUNDLE_PREFIX) $(ARCHITECTURE) $(BUNDLES)

bundle-arm64: cross
	@mk/packages install bundle
	@rm -rf $(CROSS)/stage
	@$(MAKE) -s $(CROSS_SETTINGS) install PREFIX=$(BUNDLE_PREFIX) DESTDIR=$(CROSS)/stage \
		RUNNABLE=$(CROSS)/qemu/bin
	@STRIP=$(CROSS_PREFIX)strip cross/package/bundle $(CROSS)/stage$(BUNDLE_PREFIX) arm64 $(BUNDLES) \
		$(SYSROOT)

# Builds a fresh clone, installs it and its packages in scratch places, and runs campaigns there.
test-install:
	@mk/packages install build run test install bundle
	@$(PYTHON) -m pytest tests/install $(ONLY)
