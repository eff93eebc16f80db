# Every .c file of a source folder goes into that folder's archive, except main.c. A folder with
# more to say (embedded files, a plugin, a benchmark) says it in its own rules.mk.

BUILD ?= build
PREFIX ?= /usr/local
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config
PYTHON ?= /usr/bin/python3
# Newer releases of protobuf-c drop their own command, and are only a plugin of protoc.
PROTOC ?= $(if $(shell command -v protoc-c),protoc-c,protoc)
JOBS ?= $(shell nproc)

FOLDERS := controller agent reports offload workloads kvserver precondition common
MODULES := libmicrohttpd libcurl gnutls libprotobuf-c sqlite3 yaml-0.1 jansson liburing \
	blkid mount libnvme uuid zlib libxxhash nettle libiscsi fuse3 libseccomp
# CI sets WERROR=1. A user's newer compiler may warn of more, which must not stop their build.
WARNINGS := -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wmissing-prototypes -Wvla \
	-Wundef -Wpointer-arith $(if $(WERROR),-Werror)
ifdef SANITIZE
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
endif

MODULE_LIBS := $(shell $(PKG_CONFIG) --libs $(MODULES) 2>/dev/null)
LIBS = $(ROCKSDB_LINK) $(MODULE_LIBS) -lm
SOURCE_FLAGS = -std=gnu11 -D_GNU_SOURCE -I. -isystem $(BUILD)/gen $(CPPFLAGS)
COMPILE = $(CC) $(SOURCE_FLAGS) $(WARNINGS) $(CFLAGS) -pthread -MMD -MP -c $< -o $@
LINK = $(CC) $(CFLAGS) $(SANITIZERS) $(LDFLAGS) -pthread -Wl,--as-needed -o $@ $(filter %.o %.a,$^)

find = $(sort $(shell find $(1) -name '$(2)' 2>/dev/null))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
archives = $(patsubst %,$(BUILD)/obj/%.a,$(1))
# Code in a folder named plugin/ is loaded by another program, and is in no archive.
library_sources = $(filter-out %/main.c,$(shell find $(1) -name plugin -prune -o -name '*.c' -print 2>/dev/null | sort))

PROTOS := $(wildcard common/*.proto)
GENERATED := $(patsubst %.proto,$(BUILD)/gen/%.pb-c.h,$(PROTOS))
MAINS := $(wildcard controller/main.c agent/main.c kvserver/main.c)
program_controller := mbwuctl
program_agent := mbwu-agent
program_kvserver := mbwu-kvserver
PROGRAMS := $(foreach main,$(MAINS),$(BUILD)/bin/$(program_$(main:/main.c=)))

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:
.SECONDEXPANSION:
MAKEFLAGS += --no-builtin-rules --no-print-directory

.PHONY: all packages-named install clean demo first-result FORCE
all: $(PROGRAMS)

packages-named: $(BUILD)/rocksdb/prefix
	@CC='$(CC)' PKG_CONFIG='$(PKG_CONFIG)' CHART_JS='$(CHART_JS)' \
		FLAGS='$(CPPFLAGS) -isystem $(BUILD)/rocksdb/include' mk/needs $(MODULES)

$(BUILD)/gen/%.pb-c.c $(BUILD)/gen/%.pb-c.h: %.proto | packages-named
	@mkdir -p $(BUILD)/gen
	$(PROTOC) --c_out=$(BUILD)/gen $<

$(BUILD)/obj/%.pb-c.o: $(BUILD)/gen/%.pb-c.c
	@mkdir -p $(@D)
	@$(COMPILE) $(SANITIZERS)

# The generated headers count as system headers, which the compiler leaves out of its .d files.
$(BUILD)/obj/%.o: %.c $(GENERATED) | packages-named
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(COMPILE) $(SANITIZERS)

$(BUILD)/obj/common.a: $(patsubst %.proto,$(BUILD)/obj/%.pb-c.o,$(PROTOS))
$(BUILD)/obj/%.a: $$(call objects,$$(call library_sources,$$*))
	@mkdir -p $(@D)
	@rm -f $@ && $(AR) rcs $@ $^

$(BUILD)/bin/mbwuctl: $(BUILD)/obj/controller/main.o $(call archives,$(filter-out agent,$(FOLDERS)))
$(BUILD)/bin/mbwu-agent: $(BUILD)/obj/agent/main.o \
	$(call archives,$(filter-out controller reports,$(FOLDERS)))
$(BUILD)/bin/mbwu-kvserver: $(BUILD)/obj/kvserver/main.o $(call archives,kvserver precondition common)
$(PROGRAMS):
	@mkdir -p $(@D)
	@echo "LD $@"
	@$(LINK) $(LIBS)

install: all
	install -D -t $(DESTDIR)$(PREFIX)/bin $(PROGRAMS)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/lib/mbwu $(BUILD)/lib/mbwu/mbwu.so
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/mbwu/examples $(wildcard workloads/examples/*)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/doc/mbwu README.md $(wildcard docs/*.md)

clean:
	rm -rf $(BUILD)

demo:
	@mk/packages install build run
	@$(MAKE) -j$(JOBS) all
	@mk/demo $(BUILD)

# It installs nothing, and so needs no root. FOLDER is on the drive to measure.
first-result:
	@$(MAKE) -j$(JOBS) all
	@mk/first-result $(BUILD) "$${FOLDER:-$(BUILD)}"

include mk/rocksdb.mk mk/checks.mk
include $(call find,$(FOLDERS) tests cross,rules.mk)
-include $(call find,$(BUILD)/obj $(BUILD)/pic,*.d)
