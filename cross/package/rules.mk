# What `make install` adds to the programs, and the Debian packages.

SHARE = $(DESTDIR)$(PREFIX)/share
# Programs that run here, for their --help.
RUNNABLE ?= $(BUILD)/bin
DEBS ?= $(BUILD)/deb
STAGE := $(BUILD)/stage

.PHONY: install-extras deb deb-native deb-arm64 test-install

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
	@[ "$$(dpkg --print-architecture)" = arm64 ] || $(MAKE) deb-arm64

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

# Builds a fresh clone, installs it and its packages in scratch places, and runs campaigns there.
test-install:
	@mk/packages install build run test install
	@$(PYTHON) -m pytest tests/install $(ONLY)
